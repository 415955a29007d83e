import { type Instruction, type Register, type RegisterSet, x86_64 } from "@bpatch/instruction";
import type { CodeBuffer } from "../../emit/index.js";
import { expectBase, prefixLength, rebase } from "../../x86/snippet/rerun.js";

const { rbx, rsi, rdi, r11, r14, r15 } = x86_64.reg;
const TWO_BYTE_VEX = 0xc5;

/** A register that can be the instruction's base with no change to its prefixes, and that it has no other use for. */
export function baseRegisterFor(instruction: Instruction, taken: RegisterSet): Register {
  const layout = x86_64.layoutOf(instruction);
  const start = prefixLength(instruction);
  const isExtended =
    layout.encoding === "legacy"
      ? (layout.rex & 1) !== 0
      : instruction.bytes[start] !== TWO_BYTE_VEX && (instruction.bytes[start + 1] & 0x20) === 0;
  const register = (isExtended ? [r11, r15, r14] : [rsi, rdi, rbx]).find((each) => !taken.has(each));
  return expectBase(instruction, layout, register);
}

/** Writes the instruction with `[base]` for its memory operand. */
export function emitWithBase(buffer: CodeBuffer, instruction: Instruction, base: Register): void {
  rebase(buffer, instruction, x86_64.layoutOf(instruction), base);
}
