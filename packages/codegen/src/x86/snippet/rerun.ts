import type { Instruction, Register, x86 } from "@bpatch/instruction";
import type { CodeBuffer } from "../../emit/index.js";
import { SnippetError } from "../../snippet/error.js";

const ADDRESS_PREFIXES = [0x64, 0x65, 0x67];
const LEGACY_PREFIXES = [...ADDRESS_PREFIXES, 0x26, 0x2e, 0x36, 0x3e, 0x66, 0xf0, 0xf2, 0xf3];
/** The opcodes that move the accumulator from or to a bare address, and the general ones that do the same. */
const [FIRST_BARE_MOVE, GENERAL_MOVES] = [0xa0, [0x8a, 0x8b, 0x88, 0x89]];

export function prefixLength({ bytes }: Instruction): number {
  return bytes.findIndex((byte) => !LEGACY_PREFIXES.includes(byte));
}

const generalMoveFor = (instruction: Instruction): number | undefined =>
  GENERAL_MOVES[instruction.bytes[prefixLength(instruction)] - FIRST_BARE_MOVE];

/** `register`, if there is one and the instruction has an operand for it to be the base of. */
export function expectBase(instruction: Instruction, layout: x86.Layout, register?: Register): Register {
  if (register !== undefined && (layout.hasMemoryOperand || generalMoveFor(instruction))) return register;
  throw new SnippetError("unsupported", `\`${String(instruction)}\` cannot be given another address`);
}

/** Writes the instruction with `[base]` for its memory operand. */
export function rebase(
  buffer: CodeBuffer,
  instruction: Instruction,
  layout: x86.Layout,
  base: Register,
): void {
  const { bytes } = instruction;
  const start = prefixLength(instruction);
  buffer.bytes(bytes.subarray(0, start).filter((byte) => !ADDRESS_PREFIXES.includes(byte)));
  const move = generalMoveFor(instruction);
  if (move) return void buffer.bytes([move, base & 7]);
  buffer.bytes(bytes, start, layout.modrmOffset);
  buffer.byte((layout.modrm & 0x38) | (base & 7));
  buffer.bytes(bytes, layout.immediateOffset, instruction.length);
}
