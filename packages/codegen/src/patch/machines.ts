import type { Isa } from "@bpatch/instruction";
import { patchMachine as x86_64 } from "../x86_64/patch/index.js";
import type { PatchMachine } from "./machine.js";

const machines: Record<Isa["name"], PatchMachine> = { x86_64 };

export const patchMachineFor = (isa: Isa): PatchMachine => machines[isa.name];
