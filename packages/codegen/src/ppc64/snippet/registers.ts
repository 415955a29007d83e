import { ppc64, type Register } from "@bpatch/instruction";
import { builtin } from "@bpatch/symtab";
import type { ProgramRegisters } from "../../risc/snippet/program-registers.js";
import * as build from "../../snippet/build.js";
import type { Machine } from "../../snippet/lower/machine.js";
import { unusableRegister } from "../../snippet/passing.js";

/** Outside its unwind tables, gcc numbers these as an older ABI did. */
const [OLD_CTR_NUMBER, OLD_V0_NUMBER] = [109, 1124];
const VECTORS = 32;

export function programRegisters(): ProgramRegisters {
  const { reg, registers } = ppc64;
  const numberOf = (register: Register) => {
    const { dwarf, name } = registers.describe(register);
    if (dwarf === null) throw unusableRegister(-1, name);
    return dwarf;
  };
  return {
    file: registers,
    link: reg.lr,
    expr: (register, type = builtin.long) => build.register(numberOf(register), type),
    // A branch leaves out the low two bits.
    codeAddress: (pointer) => build.arithmetic("&", pointer, build.constant(-4, builtin.int)),
  };
}

function registerNumbered(dwarfNumber: number): Register | null {
  const { reg, registers } = ppc64;
  const vector = dwarfNumber - OLD_V0_NUMBER;
  if (vector >= 0 && vector < VECTORS) return reg.v0 + vector;
  return dwarfNumber === OLD_CTR_NUMBER ? reg.ctr : registers.byDwarfNumber(dwarfNumber);
}

export const registerFor: Machine["registerFor"] = (dwarfNumber, size = 8) => {
  const { reg, registers } = ppc64;
  const register = registerNumbered(dwarfNumber);
  if (register === null) throw unusableRegister(dwarfNumber, undefined);
  if (register >= reg.f0) {
    // A scalar is in the half that is the floating-point register, even in one that has no such name.
    return size > 8 ? { register, size: 16 } : { register, size: 8, firstWord: 1, holdsDouble: true };
  }
  if (register <= reg.xer) return { register, size: 8 };
  throw unusableRegister(dwarfNumber, registers.describe(register).name);
};
