import type { Instruction } from "@bpatch/instruction";
import type { CodeBytes } from "../image/code-bytes.js";
import { isEveryday, isImplausibleOnX86, startsWithOneOf } from "../x86/patterns.js";

/** The address in `[table + index * 8]`, when that operand ends the instruction. */
export function absoluteTable(code: CodeBytes, address: number, length: number): number {
  if (length < 7) return 0;
  const end = address + length;
  const hasScaledIndexAndNoBase =
    (code.byteAt(end - 6) & 0xc7) === 0x04 && (code.byteAt(end - 5) & 0xc7) === 0xc5;
  return hasScaledIndexAndNoBase ? code.int32At(end - 4) : 0;
}

export function isImplausible(instruction: Instruction): boolean {
  const [first, second] = instruction.bytes;
  if (isEveryday((first & 0xf0) === 0x40 ? second : first)) return false;
  const movesAbsoluteOrFlags = (first & 0xfc) === 0xa0 || (first & 0xfe) === 0x9e;
  return movesAbsoluteOrFlags || isImplausibleOnX86(instruction, 8);
}

export const isPrologue = startsWithOneOf([
  [0xf3, 0x0f, 0x1e, 0xfa], // endbr64
  [0x55, 0x48, 0x89], // push rbp; mov
  [0x53, 0x48, 0x89], // push rbx; mov
  [0x48, 0x83, 0xec], // sub rsp, imm8
  [0x48, 0x81, 0xec], // sub rsp, imm32
  [0x41, 0x57, 0x41], // push r15; push
  [0x41, 0x56, 0x41], // push r14; push
  [0x41, 0x55, 0x41], // push r13; push
  [0x41, 0x54, 0x55], // push r12; push rbp
]);
