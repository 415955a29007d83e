import { bits, signedBits } from "../risc/words.js";

/** Primary opcodes. */
export const Op = { prefix: 1, addi: 14, addis: 15, bc: 16, b: 18, lwz: 32, ld: 58, std: 62 } as const;

/** Whole instructions. The TOC's address is kept at 24(r1). */
export const Word = {
  blr: 0x4e800020,
  bctr: 0x4e800420,
  trap: 0x7fe00008,
  saveToc: 0xf8410018 | 0,
  restoreToc: 0xe8410018 | 0,
} as const;

export const [STACK_POINTER, TOC] = [1, 2];

export const opcodeOf = (word: number): number => word >>> 26;
/** The destination of a load or an addition, and the source of a store. */
export const rt = (word: number): number => bits(word, 21, 5);
export const ra = (word: number): number => bits(word, 16, 5);
export const immediateOf = (word: number): number => signedBits(word, 0, 16);
export const upperImmediateOf = (word: number): number => word << 16;
