import type { AddRegister } from "../register-file.js";
import { RegisterSet } from "../register-set.js";

/**
 * Register numbers, which are the same in 32-bit and 64-bit code. A general register's is its number in the encoding.
 *
 * A vector register is two: its low 16 bytes (`xmm0 + n`) and all above them (`upper0 + n`), because SSE
 * instructions leave the upper part alone and `vzeroupper` touches nothing else.
 */
// prettier-ignore
export const reg = {
  rax: 0, rcx: 1, rdx: 2, rbx: 3, rsp: 4, rbp: 5, rsi: 6, rdi: 7,
  r8: 8, r9: 9, r10: 10, r11: 11, r12: 12, r13: 13, r14: 14, r15: 15,
  of: 32, sf: 33, zf: 34, af: 35, cf: 36, pf: 37, df: 38,
  /** The whole x87 unit: its stack, status and control words, and the MMX registers. */
  x87: 40,
  mxcsr: 41,
  fsBase: 42,
  gsBase: 43,
  /** Everything else: segment selectors, and control, debug, bound and tile registers. */
  other: 44,
  /** The first of 8. */
  k0: 48,
  /** The first of 32. */
  xmm0: 64,
  /** The first of 32. */
  upper0: 96,
} as const;

/** The six flags that arithmetic sets: every flag but the direction flag. */
export const statusFlags = new RegisterSet(0, 0x3f, 0, 0);

/** The bytes in a general register, which tell 32-bit code from 64-bit code. */
export type WordSize = 4 | 8;

const commonSets = {
  flag: new RegisterSet(0, 0x7f, 0, 0),
  float: new RegisterSet(0, 0x300, 0, 0),
  system: new RegisterSet(0, 0x1c00, 0, 0),
  mask: new RegisterSet(0, 0xff0000, 0, 0),
};

const sets32 = {
  ...commonSets,
  general: new RegisterSet(0xff, 0, 0, 0),
  vector: new RegisterSet(0, 0, 0xff, 0xff),
  all: new RegisterSet(0xff, 0xff1f7f, 0xff, 0xff),
};

const sets64 = {
  ...commonSets,
  general: new RegisterSet(0xffff, 0, 0, 0),
  vector: new RegisterSet(0, 0, -1, -1),
  all: new RegisterSet(0xffff, 0xff1f7f, -1, -1),
};

/** The registers of each kind that code with this word size can reach. */
export const registerSets = (wordSize: WordSize) => (wordSize === 8 ? sets64 : sets32);

export function addCommonRegisters(add: AddRegister): void {
  for (const name of ["of", "sf", "zf", "af", "cf", "pf", "df"] as const)
    add(reg[name], name, "flag", 0, null);
  add(reg.x87, "x87", "float", 0, null);
  add(reg.other, "other", "system", 0, null);
}
