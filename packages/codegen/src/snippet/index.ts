export * as build from "./build.js";
export type { SnippetCompiler } from "./compiler.js";
export { SnippetError, type SnippetErrorCode } from "./error.js";
export type * from "./site.js";
export type * from "./tree.js";
export { snippetCompilerFor } from "./compilers.js";
export { bytesOfSize, type Category, categoryOf, decayed, targetOf, untypedAddress } from "./typing.js";
