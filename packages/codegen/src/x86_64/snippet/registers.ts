import { type Register, x86_64 } from "@bpatch/instruction";
import { builtin, type Type } from "@bpatch/symtab";
import * as build from "../../snippet/build.js";
import { unusableRegister } from "../../snippet/passing.js";
import type { Expr } from "../../snippet/tree.js";
import type { Mode } from "../../x86/snippet/mode.js";

const { reg, registers } = x86_64;

const RFLAGS_DWARF_NUMBER = 49;

/** Stands for all of rflags in steps. */
export const FLAGS: Register = reg.of;

export const dwarfNumberOf = (register: Register): number => registers.describe(register).dwarf ?? -1;

export const registerExpr = (register: Register, type: Type = builtin.long): Expr =>
  build.register(register === FLAGS ? RFLAGS_DWARF_NUMBER : dwarfNumberOf(register), type);

export function registerFor(dwarfNumber: number): { register: Register; size: number } {
  if (dwarfNumber === RFLAGS_DWARF_NUMBER) return { register: FLAGS, size: 8 };
  const register = registers.byDwarfNumber(dwarfNumber);
  if (register !== null && registers.general.has(register)) return { register, size: 8 };
  if (register !== null && register >= reg.xmm0 && register < reg.xmm0 + 16) return { register, size: 16 };
  throw unusableRegister(dwarfNumber, register === null ? undefined : registers.describe(register).name);
}

export const mode: Mode = { isa: x86_64.isa, wordSize: 8, threadSegment: reg.fsBase, registerExpr };
