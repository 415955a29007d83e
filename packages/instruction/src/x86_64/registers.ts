import type { RegisterDescription, RegisterFile, RegisterKind } from "../isa.js";
import { type Register, RegisterSet } from "../register-set.js";

/**
 * Register numbers. A general register's is its number in the encoding.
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

const generalNames = "rax rcx rdx rbx rsp rbp rsi rdi r8 r9 r10 r11 r12 r13 r14 r15";
const generalDwarfNumbers = [0, 2, 1, 3, 7, 6, 4, 5, 8, 9, 10, 11, 12, 13, 14, 15];

function describeAll(): Map<Register, RegisterDescription> {
  const all = new Map<Register, RegisterDescription>();
  const add = (register: Register, name: string, kind: RegisterKind, size: number, dwarf: number | null) =>
    all.set(register, { register, name, kind, size, dwarf });

  generalNames.split(" ").forEach((name, n) => add(n, name, "general", 8, generalDwarfNumbers[n]));
  for (const name of ["of", "sf", "zf", "af", "cf", "pf", "df"] as const)
    add(reg[name], name, "flag", 0, null);
  add(reg.x87, "x87", "float", 0, null);
  add(reg.mxcsr, "mxcsr", "float", 4, 64);
  add(reg.fsBase, "fs_base", "system", 8, 58);
  add(reg.gsBase, "gs_base", "system", 8, 59);
  add(reg.other, "other", "system", 0, null);
  for (let n = 0; n < 8; n++) add(reg.k0 + n, `k${n}`, "mask", 8, 118 + n);
  for (let n = 0; n < 32; n++) {
    add(reg.xmm0 + n, `xmm${n}`, "vector", 16, n < 16 ? 17 + n : 67 + (n - 16));
    add(reg.upper0 + n, `zmm${n}_upper`, "vector", 48, null);
  }
  return all;
}

let descriptions: Map<Register, RegisterDescription> | undefined;
const described = () => (descriptions ??= describeAll());

function find(matches: (description: RegisterDescription) => boolean): Register | null {
  return [...described().values()].find(matches)?.register ?? null;
}

export const registers: RegisterFile = {
  stackPointer: reg.rsp,
  framePointer: reg.rbp,
  general: new RegisterSet(0xffff, 0, 0, 0),
  flag: new RegisterSet(0, 0x7f, 0, 0),
  float: new RegisterSet(0, 0x300, 0, 0),
  system: new RegisterSet(0, 0x1c00, 0, 0),
  mask: new RegisterSet(0, 0xff0000, 0, 0),
  vector: new RegisterSet(0, 0, -1, -1),
  all: new RegisterSet(0xffff, 0xff1f7f, -1, -1),
  describe(register) {
    const description = described().get(register);
    if (!description) throw new RangeError(`x86-64 has no register numbered ${register}`);
    return description;
  },
  byName: (name) => find((each) => each.name === name),
  byDwarfNumber: (number) => find((each) => each.dwarf === number),
};
