import type { RegisterFile } from "../isa.js";
import { type AddRegister, registerLookups } from "../register-file.js";
import { RegisterSet } from "../register-set.js";

/** Register numbers. A general register's is its number in the encoding. */
// prettier-ignore
export const reg = {
  r0: 0, r1: 1, r2: 2, r3: 3, r4: 4, r5: 5, r6: 6, r7: 7, r8: 8, r9: 9, r10: 10, r11: 11, r12: 12, r13: 13,
  r14: 14, r15: 15, r16: 16, r17: 17, r18: 18, r19: 19, r20: 20, r21: 21, r22: 22, r23: 23, r24: 24, r25: 25,
  r26: 26, r27: 27, r28: 28, r29: 29, r30: 30, r31: 31, sp: 1, toc: 2,
  /** The fields of the condition register, of four bits each. */
  cr0: 32, cr1: 33, cr2: 34, cr3: 35, cr4: 36, cr5: 37, cr6: 38, cr7: 39,
  lr: 40,
  ctr: 41,
  /** Carry and overflow. Every comparison copies its summary of overflows. */
  xer: 42,
  fpscr: 43,
  vscr: 44,
  tar: 45,
  vrsave: 46,
  /** Every other special register. */
  other: 47,
  /** The first of 64, which hold the next two kinds. */
  vs0: 64,
  /** The first of 32. A write to one leaves the other half of its `vs` register undefined, so it overwrites that. */
  f0: 64,
  /** The first of 32. */
  v0: 96,
} as const;

function listRegisters(add: AddRegister): void {
  for (let n = 0; n < 32; n++) {
    add(n, `r${n}`, "general", 8, n);
    add(reg.f0 + n, `vs${n}`, "vector", 16, 32 + n);
    add(reg.v0 + n, `vs${32 + n}`, "vector", 16, 77 + n);
  }
  for (let n = 0; n < 8; n++) add(reg.cr0 + n, `cr${n}`, "flag", 0, 68 + n);
  add(reg.lr, "lr", "system", 8, 65);
  add(reg.ctr, "ctr", "system", 8, 66);
  add(reg.xer, "xer", "flag", 8, 76);
  add(reg.fpscr, "fpscr", "float", 8, null);
  add(reg.vscr, "vscr", "float", 4, 110);
  add(reg.tar, "tar", "system", 8, null);
  add(reg.vrsave, "vrsave", "system", 4, 109);
  add(reg.other, "other", "system", 0, null);
}

export const registers: RegisterFile = {
  stackPointer: reg.r1,
  framePointer: reg.r31,
  general: new RegisterSet(-1, 0, 0, 0),
  flag: new RegisterSet(0, 0x4ff, 0, 0),
  float: new RegisterSet(0, 0x1800, 0, 0),
  system: new RegisterSet(0, 0xe300, 0, 0),
  mask: RegisterSet.empty,
  vector: new RegisterSet(0, 0, -1, -1),
  all: new RegisterSet(-1, 0xffff, -1, -1),
  ...registerLookups("64-bit POWER", listRegisters),
};
