import { aarch64 } from "@bpatch/instruction";
import { builtin } from "@bpatch/symtab";
import type { ProgramRegisters } from "../../risc/snippet/program-registers.js";
import * as build from "../../snippet/build.js";
import type { Machine } from "../../snippet/lower/machine.js";
import { unusableRegister } from "../../snippet/passing.js";

/** DWARF has none for the flags. */
const NZCV_NUMBER = -1;
const V0_NUMBER = 64;
const VECTORS = 32;

export function programRegisters(): ProgramRegisters {
  const { reg, registers } = aarch64;
  return {
    file: registers,
    link: reg.lr,
    expr: (register, type = builtin.long) =>
      build.register(registers.describe(register).dwarf ?? NZCV_NUMBER, type),
    codeAddress: build.codeAddress,
  };
}

export const registerFor: Machine["registerFor"] = (dwarfNumber) => {
  const { reg, registers } = aarch64;
  if (dwarfNumber === NZCV_NUMBER) return { register: reg.nzcv, size: 8 };
  if (dwarfNumber >= 0 && dwarfNumber <= reg.sp) return { register: dwarfNumber, size: 8 };
  const vector = dwarfNumber - V0_NUMBER;
  if (vector >= 0 && vector < VECTORS) return { register: reg.v0 + vector, size: 16 };
  const register = registers.byDwarfNumber(dwarfNumber);
  throw unusableRegister(dwarfNumber, register === null ? undefined : registers.describe(register).name);
};
