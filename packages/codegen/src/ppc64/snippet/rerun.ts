import type { Instruction, Register } from "@bpatch/instruction";
import { cannotRebase, memoryOperandOf } from "../../risc/snippet/rerun.js";
import type { Assembler } from "../assembler.js";

const [ADDPCIS, INDEXED] = [19, 31];
/** The extended opcodes whose last field is a length or an operation, and no part of the address. */
const UNINDEXED = [269, 301, 397, 429, 533, 582, 597, 614, 661, 710, 725, 742];

/** The opcode and the data register of the form that has no displacement and leaves its base alone. */
function undisplaced(word: number, updates: boolean): number | undefined {
  const opcode = word >>> 26;
  const keeping = (low: number) => word & (0xffe00000 | low);
  if (opcode >= 32 && opcode <= 55) return keeping(0) & ~(updates ? 1 << 26 : 0);
  if (opcode === 58 || opcode === 62) return keeping(2);
  // `lxv` and `stxv` have four bits below their displacement, and the others two.
  if (opcode === 61 && (word & 3) === 1) return keeping(15);
  return opcode === 57 || opcode === 61 ? keeping(3) : undefined;
}

/** Writes the instruction with `base` alone for its address. */
export function emitWithBase(asm: Assembler, instruction: Instruction, base: Register): void {
  const word = Buffer.from(instruction.bytes).readUInt32LE();
  const updates = Boolean(memoryOperandOf(instruction)?.update);
  if (word >>> 26 === ADDPCIS) return asm.move((word >> 21) & 31, base);
  if (word >>> 26 === INDEXED && !UNINDEXED.includes((word >> 1) & 0x3ff)) {
    return asm.registers(word & (updates ? 0xffe007bf : 0xffe007ff), 0, 0, base);
  }
  const plain = undisplaced(word, updates);
  if (plain === undefined) throw cannotRebase(instruction);
  asm.registers(plain, 0, base);
}
