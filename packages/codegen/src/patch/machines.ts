import { type Isa, type ProcessorName, UnsupportedMachineError } from "@bpatch/instruction";
import { patchMachine as aarch64 } from "../aarch64/patch/index.js";
import { patchMachine as i386 } from "../i386/patch/index.js";
import { patchMachine as ppc64 } from "../ppc64/patch/index.js";
import { patchMachine as x86_64 } from "../x86_64/patch/index.js";
import type { PatchMachine } from "./machine.js";

const makers: Record<ProcessorName, () => PatchMachine> = { x86_64, i386, aarch64, ppc64 };
const machines: Partial<Record<ProcessorName, PatchMachine>> = {};

export function patchMachineFor(isa: Isa): PatchMachine {
  if (isa.name === "wasm") throw new UnsupportedMachineError(isa.name);
  return (machines[isa.name] ??= makers[isa.name]());
}
