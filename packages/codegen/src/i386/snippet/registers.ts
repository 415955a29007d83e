import { i386, type Register } from "@bpatch/instruction";
import { builtin, type Type } from "@bpatch/symtab";
import * as build from "../../snippet/build.js";
import type { Machine } from "../../snippet/lower/machine.js";
import { unusableRegister } from "../../snippet/passing.js";
import type { Expr } from "../../snippet/tree.js";
import type { Mode } from "../../x86/snippet/mode.js";

const { reg, registers } = i386;

const EFLAGS_DWARF_NUMBER = 9;
/** Debug information has the top of the x87 stack under 11, but a snippet can have it only as a result. */
const X87_RESULT_NUMBER = -11;

/** Stands for all of eflags in steps. */
export const FLAGS: Register = reg.of;

export const dwarfNumberOf = (register: Register): number => registers.describe(register).dwarf ?? -1;

export const registerExpr = (register: Register, type: Type = builtin.long): Expr =>
  build.register(register === FLAGS ? EFLAGS_DWARF_NUMBER : dwarfNumberOf(register), type);

/** The top of the x87 stack, which is read and written as a `double` whatever the type. */
export const x87Result = (type: Type): Expr => build.register(X87_RESULT_NUMBER, type);

export const registerFor: Machine["registerFor"] = (dwarfNumber) => {
  if (dwarfNumber === EFLAGS_DWARF_NUMBER) return { register: FLAGS, size: 4 };
  if (dwarfNumber === X87_RESULT_NUMBER) return { register: reg.x87, size: 8, holdsDouble: true };
  const register = registers.byDwarfNumber(dwarfNumber);
  if (register !== null && registers.general.has(register)) return { register, size: 4 };
  if (register !== null && register >= reg.xmm0 && register < reg.xmm0 + 8) return { register, size: 16 };
  throw unusableRegister(dwarfNumber, register === null ? undefined : registers.describe(register).name);
};

export const mode: Mode = { isa: i386.isa, wordSize: 4, threadSegment: reg.gsBase, registerExpr };
