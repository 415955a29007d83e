import type { Instruction } from "@bpatch/instruction";
import { type Mode, SP } from "./mode.js";

const LEA = 0x8d;

export function mayFault(mode: Mode, instruction: Instruction, isGo: boolean): boolean {
  if (instruction.isNop || instruction.pcRelative) return false;
  const { map, opcode, regField, hasMemoryOperand, segmentPrefix } = mode.layoutOf(instruction);
  if (map === 0) {
    const isDivision = (opcode & 0xfe) === 0xf6 && regField >= 6;
    // Go tests its divisors itself.
    if (isDivision && !isGo) return true;
    const isString = opcode >= 0xa0 && opcode <= 0xaf && (opcode & 0xfe) !== 0xa8;
    if (isString) return true;
    if (opcode === LEA) return false;
  }
  if (!hasMemoryOperand || segmentPrefix !== 0) return false;
  const base = baseOf(mode, instruction);
  return isGo ? !mode.goBases.includes(base) : base !== SP;
}

/** The base register of the ModRM operand, read from the bytes so that no decoder has to be loaded. */
function baseOf(mode: Mode, instruction: Instruction): number | null {
  const { modrm, modrmOffset, encoding, rex, opcodeOffset } = mode.layoutOf(instruction);
  const { bytes } = instruction;
  const low = (modrm & 7) === 4 ? bytes[modrmOffset + 1] & 7 : modrm & 7;
  if (low === 5 && modrm >> 6 === 0) return null;
  if (encoding === "legacy" || mode.isa.addressSize === 4) return low | ((rex & 1) << 3);
  const isTwoByteVex = encoding === "vex" && opcodeOffset === 2;
  const extension = bytes[opcodeOffset - (encoding === "evex" ? 3 : 2)];
  return isTwoByteVex || extension & 0x20 ? low : low | 8;
}
