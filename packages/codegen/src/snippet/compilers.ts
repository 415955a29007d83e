import type { Isa } from "@bpatch/instruction";
import { snippetCompiler as x86_64 } from "../x86_64/snippet/compiler.js";
import type { SnippetCompiler } from "./compiler.js";

const compilers: Record<Isa["name"], SnippetCompiler> = { x86_64 };

export const snippetCompilerFor = (isa: Isa): SnippetCompiler => compilers[isa.name];
