import { type Isa, type ProcessorName, UnsupportedMachineError } from "@bpatch/instruction";
import { snippetCompiler as x86_64 } from "../x86_64/snippet/compiler.js";
import type { SnippetCompiler } from "./compiler.js";

const compilers: Record<ProcessorName, SnippetCompiler> = { x86_64 };

export function snippetCompilerFor(isa: Isa): SnippetCompiler {
  if (isa.name === "wasm") throw new UnsupportedMachineError(isa.name);
  return compilers[isa.name];
}
