import { type Isa, type ProcessorName, UnsupportedMachineError } from "@bpatch/instruction";
import { backend as aarch64 } from "../aarch64/snippet/compiler.js";
import { backend as i386 } from "../i386/snippet/compiler.js";
import { backend as ppc64 } from "../ppc64/snippet/compiler.js";
import { backend as x86_64 } from "../x86_64/snippet/compiler.js";
import type { SnippetCompiler } from "./compiler.js";
import { type Backend, NativeCompiler } from "./native.js";

const backends: Partial<Record<ProcessorName, () => Backend>> = { x86_64, i386, aarch64, ppc64 };
const compilers: Partial<Record<ProcessorName, SnippetCompiler>> = {};

export function snippetCompilerFor({ name }: Isa): SnippetCompiler {
  const backend = name !== "wasm" && backends[name];
  if (!backend) throw new UnsupportedMachineError(name);
  return (compilers[name] ??= new NativeCompiler(backend()));
}
