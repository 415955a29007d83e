import type { Condition } from "../../instruction.js";
import {
  bits,
  type Field,
  immediate,
  immediateOperand,
  type Reader,
  relativeAddress,
  signedBits,
  target,
} from "../../risc/fields.js";

/** The 34 bits that a prefix and its instruction hold between them. */
export const longDisplacement: Reader<number> = ({ prefix, word }) =>
  signedBits(prefix, 0, 18) * 0x10000 + (word & 0xffff);

export const longRelative: Reader<number> = (encoding) => encoding.address + longDisplacement(encoding);

const TESTS = ["ge", "le", "ne", "ns", "lt", "gt", "eq", "so"];

/** A branch may count ctr down and test that, test one bit of the condition register, or do both. */
function conditionOf(word: number): Condition {
  const count = bits(word, 23, 1) ? "" : bits(word, 22, 1) ? "dz" : "dnz";
  const test = bits(word, 25, 1) ? "" : TESTS[4 * bits(word, 24, 1) + bits(word, 16, 2)];
  return { name: count && test ? `${count}-${test}` : count + test, code: bits(word, 16, 10) };
}

function shiftedAddend(word: number): number {
  return signedBits((word & 0xffc1) | (bits(word, 16, 5) << 1), 0, 16) * 0x10000;
}

export function constantFields(): Record<string, Field> {
  const branch = (width: number) =>
    target(({ word, address }) => (word & 2 ? 0 : address) + 4 * signedBits(word, 2, width));
  return {
    high: immediate((word) => word << 16),
    "unsigned-high": immediate((word) => (word << 16) >>> 0),
    shift6: immediate((word) => bits(word, 11, 5) + 32 * bits(word, 1, 1)),
    mask6: immediate((word) => bits(word, 6, 5) + 32 * bits(word, 5, 1)),
    special: immediate((word) => bits(word, 16, 5) + 32 * bits(word, 11, 5)),
    classes: immediate((word) => (word & 0x40) + 32 * bits(word, 2, 1) + bits(word, 16, 5)),
    long: { isConstant: true, operands: (encoding) => immediateOperand(longDisplacement(encoding)) },
    relative: relativeAddress(longRelative),
    "after-next": relativeAddress(({ word, address }) => address + 4 + shiftedAddend(word)),
    target24: branch(24),
    target14: branch(14),
    if: { condition: ({ word }) => conditionOf(word) },
    "if-selected": { condition: ({ word }) => conditionOf((0b01100 << 21) | (bits(word, 6, 5) << 16)) },
  };
}
