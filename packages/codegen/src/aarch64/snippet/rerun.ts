import type { Instruction, Register } from "@bpatch/instruction";
import { cannotRebase } from "../../risc/snippet/rerun.js";
import type { Assembler } from "../assembler.js";

const BASE_FIELD = 0x3e0;
const ZR = 31;

/** Each class of loads and stores, and what makes one of it add nothing to its base. */
const forms: readonly (readonly [mask: number, bits: number, plain: (word: number) => number | undefined])[] =
  [
    [0x3b000000, 0x39000000, (word) => word & ~0x3ffc00], // a scaled offset
    [0x3b200000, 0x38000000, (word) => word & ~0x1ff000], // an offset in bytes
    [0x3f200c00, 0x19000000, (word) => word & ~0x1ff000], // the same, ordered
    [0x3b200c00, 0x38200800, (word) => (word & 0xc4c0001f) | 0x39000000], // an index
    [0x3b200c00, 0x38200000, (word) => word], // atomic
    [0x3f000000, 0x08000000, (word) => word], // ordered, or compare and swap
    [0x3a000000, 0x28000000, (word) => word & ~0x3f8000], // a pair
    [0xbe000000, 0x0c000000, (word) => word & ~0x9f0000], // structures of vectors
    [0x3b000000, 0x18000000, literalAsLoad],
  ];

/** By the literal load's top two bits, for general registers and then for vector ones. */
// prettier-ignore
const literalLoads = [[0xb9400000, 0xf9400000, 0xb9800000, 0xf9800000], [0xbd400000, 0xfd400000, 0x3dc00000]];

function literalAsLoad(word: number): number | undefined {
  const form = literalLoads[(word >> 26) & 1].at(word >>> 30);
  return form && form | (word & 31);
}

/** Writes the instruction with `base` alone for its address. */
export function emitWithBase(asm: Assembler, instruction: Instruction, base: Register): void {
  const word = Buffer.from(instruction.bytes).readUInt32LE();
  const isAddress = (word & 0x1f000000) === 0x10000000;
  if (isAddress) return (word & 31) === ZR ? undefined : asm.move(word & 31, base);
  const plain = forms.find(([mask, bits]) => (word & mask) === bits)?.[2](word);
  if (plain === undefined) throw cannotRebase(instruction);
  asm.registers(plain & ~BASE_FIELD, 0, base);
}
