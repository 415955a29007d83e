import { type Instruction, type Register, type RegisterSet, x86_64 } from "@bpatch/instruction";
import type { CodeBuffer } from "../../emit/index.js";
import { SnippetError } from "../../snippet/error.js";

const { rbx, rsi, rdi, r11, r14, r15 } = x86_64.reg;
const ADDRESS_PREFIXES = [0x64, 0x65, 0x67];
const LEGACY_PREFIXES = [...ADDRESS_PREFIXES, 0x26, 0x2e, 0x36, 0x3e, 0x66, 0xf0, 0xf2, 0xf3];
const TWO_BYTE_VEX = 0xc5;

function prefixLength({ bytes }: Instruction): number {
  return bytes.findIndex((byte) => !LEGACY_PREFIXES.includes(byte));
}

/** A register that can be the instruction's base with no change to its prefixes, and that it has no other use for. */
export function baseRegisterFor(instruction: Instruction, taken: RegisterSet): Register {
  const layout = x86_64.layoutOf(instruction);
  const start = prefixLength(instruction);
  const isExtended =
    layout.encoding === "legacy"
      ? (layout.rex & 1) !== 0
      : instruction.bytes[start] !== TWO_BYTE_VEX && (instruction.bytes[start + 1] & 0x20) === 0;
  const register = (isExtended ? [r11, r15, r14] : [rsi, rdi, rbx]).find((each) => !taken.has(each));
  if (register !== undefined && layout.hasMemoryOperand) return register;
  throw new SnippetError("unsupported", `\`${String(instruction)}\` cannot be given another address`);
}

/** Writes the instruction with `[base]` for its memory operand. */
export function emitWithBase(buffer: CodeBuffer, instruction: Instruction, base: Register): void {
  const { modrm, modrmOffset, immediateOffset } = x86_64.layoutOf(instruction);
  const { bytes } = instruction;
  const start = prefixLength(instruction);
  buffer.bytes(bytes.subarray(0, start).filter((byte) => !ADDRESS_PREFIXES.includes(byte)));
  buffer.bytes(bytes, start, modrmOffset);
  buffer.byte((modrm & 0x38) | (base & 7));
  buffer.bytes(bytes, immediateOffset, instruction.length);
}
