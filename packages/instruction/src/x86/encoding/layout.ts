import type { WordSize } from "../registers.js";

export type Encoding = "legacy" | "vex" | "evex" | "xop";

export const REX_W = 8;
export const REX_R = 4;
export const REX_X = 2;
export const REX_B = 1;

/** The parts of an x86 instruction. Offsets count from its first byte. */
export class Layout {
  length = 0;
  encoding: Encoding = "legacy";
  hasOperandSizePrefix = false;
  hasAddressSizePrefix = false;
  hasLockPrefix = false;
  /** The last of `f2` and `f3`, or 0. */
  repeatPrefix = 0;
  /** `0x64` for fs, `0x65` for gs, or 0: the other segment prefixes do nothing. */
  segmentPrefix = 0;
  /** The prefix that selects among vector instructions: 0 for none, then `66`, `f3`, `f2`. */
  mandatoryPrefix = 0;
  /** The REX byte in effect, or 0. VEX, EVEX and XOP have none. */
  rex = 0;
  /** 0 for one-byte opcodes, 1 after `0f`, 2 after `0f 38`, 3 after `0f 3a`; or what a VEX-like prefix says. */
  map = 0;
  opcode = 0;
  /** Where `opcode` is, after any escape bytes. */
  opcodeOffset = 0;
  /** -1 if there is no ModRM byte. */
  modrmOffset = -1;
  /** With no ModRM byte, `0xc0`: no memory operand, and a `reg` field of 0. */
  modrm = 0xc0;
  /** The displacement of a ModRM operand ends where the immediate starts. */
  displacementSize = 0;
  immediateOffset = 0;
  /** Covers a branch's distance and an absolute address too, and both where there are two immediates. */
  immediateSize = 0;

  constructor(readonly wordSize: WordSize = 8) {}

  /** The `reg` field of the ModRM byte, which in some opcodes chooses the operation. */
  get regField(): number {
    return (this.modrm >> 3) & 7;
  }

  get hasMemoryOperand(): boolean {
    return this.modrm < 0xc0;
  }

  get isPcRelative(): boolean {
    return (this.modrm & 0xc7) === 5 && this.wordSize === 8;
  }

  /** The size in bytes of an integer operand whose default is 4. */
  get operandSize(): number {
    return this.rex & REX_W ? 8 : this.hasOperandSizePrefix ? 2 : 4;
  }

  get addressSize(): number {
    return this.hasAddressSizePrefix ? this.wordSize / 2 : this.wordSize;
  }
}

/** A little-endian signed field of 0, 1, 2, 4 or 8 bytes. One of 8 bytes is rounded beyond 53 bits. */
export function readSigned(bytes: Uint8Array, at: number, size: number): number {
  if (size === 4) return bytes[at] | (bytes[at + 1] << 8) | (bytes[at + 2] << 16) | (bytes[at + 3] << 24);
  if (size === 1) return (bytes[at] << 24) >> 24;
  if (size === 2) return ((bytes[at] << 16) | (bytes[at + 1] << 24)) >> 16;
  return size === 0 ? 0 : readSigned(bytes, at + 4, 4) * 2 ** 32 + (readSigned(bytes, at, 4) >>> 0);
}
