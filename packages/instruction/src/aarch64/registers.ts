import type { RegisterFile } from "../isa.js";
import { type AddRegister, registerLookups } from "../register-file.js";
import { RegisterSet } from "../register-set.js";

/**
 * Register numbers. A general register's is its number in the encoding. The zero register is not among them:
 * as an operand it is the immediate 0.
 */
// prettier-ignore
export const reg = {
  x0: 0, x1: 1, x2: 2, x3: 3, x4: 4, x5: 5, x6: 6, x7: 7, x8: 8, x9: 9, x10: 10, x11: 11, x12: 12, x13: 13,
  x14: 14, x15: 15, x16: 16, x17: 17, x18: 18, x19: 19, x20: 20, x21: 21, x22: 22, x23: 23, x24: 24, x25: 25,
  x26: 26, x27: 27, x28: 28, x29: 29, x30: 30, fp: 29, lr: 30, sp: 31,
  /** The four condition flags, which are nearly always set together. */
  nzcv: 32,
  fpsr: 33,
  fpcr: 34,
  /** The thread pointer, `tpidr_el0`. */
  tpidr: 35,
  /** Every other system register, and SME's matrix. */
  other: 36,
  /** SVE's first-fault register. */
  ffr: 47,
  /** The first of SVE's 16 predicates. */
  p0: 48,
  /** The first of 32. Each stands for the whole scalable vector, whose rest is cleared by a write to its low part. */
  v0: 64,
} as const;

function listRegisters(add: AddRegister): void {
  for (let n = 0; n < 31; n++) add(n, `x${n}`, "general", 8, n);
  add(reg.sp, "sp", "general", 8, 31);
  add(reg.nzcv, "nzcv", "flag", 0, null);
  add(reg.fpsr, "fpsr", "float", 4, null);
  add(reg.fpcr, "fpcr", "float", 4, null);
  add(reg.tpidr, "tpidr_el0", "system", 8, 36);
  add(reg.other, "other", "system", 0, null);
  add(reg.ffr, "ffr", "mask", 0, 47);
  for (let n = 0; n < 16; n++) add(reg.p0 + n, `p${n}`, "mask", 0, 48 + n);
  for (let n = 0; n < 32; n++) add(reg.v0 + n, `v${n}`, "vector", 16, 64 + n);
}

export const registers: RegisterFile = {
  stackPointer: reg.sp,
  framePointer: reg.fp,
  general: new RegisterSet(-1, 0, 0, 0),
  flag: new RegisterSet(0, 0x1, 0, 0),
  float: new RegisterSet(0, 0x6, 0, 0),
  system: new RegisterSet(0, 0x18, 0, 0),
  mask: new RegisterSet(0, ~0x7fff, 0, 0),
  vector: new RegisterSet(0, 0, -1, 0),
  all: new RegisterSet(-1, ~0x7fe0, -1, 0),
  ...registerLookups("AArch64", listRegisters),
};
