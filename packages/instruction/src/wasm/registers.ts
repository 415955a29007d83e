import type { RegisterFile } from "../isa.js";
import { type Register, RegisterSet } from "../register-set.js";

/** A set has room for 128 registers: the first locals have one each, and the rest of the state shares these. */
export const OTHER_LOCALS: Register = 125;
export const GLOBALS: Register = 126;
export const OPERAND_STACK: Register = 127;

export const registerOfLocal = (index: number): Register => Math.min(index, OTHER_LOCALS);

const nameOf = (register: Register) =>
  ["other locals", "globals", "operand stack"][register - OTHER_LOCALS] ?? `local${register}`;

export function makeRegisterFile(): RegisterFile {
  const { empty } = RegisterSet;
  const all = RegisterSet.range(0, OPERAND_STACK + 1);
  const general = RegisterSet.range(0, OTHER_LOCALS);
  return {
    all,
    general,
    system: all.difference(general),
    flag: empty,
    vector: empty,
    mask: empty,
    float: empty,
    stackPointer: OPERAND_STACK,
    framePointer: OPERAND_STACK,
    describe: (register) => ({
      register,
      name: nameOf(register),
      kind: general.has(register) ? "general" : "system",
      size: 0,
      dwarf: null,
    }),
    byName: (name) => [...all].find((register) => nameOf(register) === name) ?? null,
    byDwarfNumber: () => null,
  };
}
