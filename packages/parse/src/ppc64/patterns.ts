import type { Instruction } from "@bpatch/instruction";
import { int32At } from "../image/fields.js";
import { bits, matches, signedBits, WORD, wordOf } from "../risc/words.js";
import { Op, opcodeOf } from "./fields.js";

/** Where a direct branch goes, or NaN. */
export function targetOf(word: number, address: number): number {
  const opcode = opcodeOf(word);
  if (opcode !== Op.b && opcode !== Op.bc) return NaN;
  return (bits(word, 1, 1) ? 0 : address) + WORD * signedBits(word, 2, opcode === Op.b ? 24 : 14);
}

export function isImplausible(instruction: Instruction): boolean {
  const word = wordOf(instruction);
  const branchesToFixedAddress = instruction.target !== null && bits(word, 1, 1) === 1;
  // The entries of a jump table decode as one of these, if at all.
  const isSmallNumber = word !== 0 && (word >> 20 === 0 || word >> 16 === -1);
  return branchesToFixedAddress || isSmallNumber;
}

export function isPrologue(bytes: Uint8Array): boolean {
  const word = int32At(bytes, 0);
  return (
    matches(word, 0xffff0000, 0x3c4c0000) || // addis r2, r12, high
    matches(word, 0xffff0000, 0x3c400000) || // lis r2, high
    matches(word, 0xffffffff, 0x7c0802a6) || // mflr r0
    matches(word, 0xffff8003, 0xf8218001) // stdu r1, -size(r1)
  );
}
