export { WASM_READER_EXPORT, WasmRewriter } from "./rewriter.js";
export type { WasmChanges, WasmProbe } from "./site.js";
export type { WasmStorage } from "./storage.js";
