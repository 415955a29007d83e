import { bits, type Field, immediate, relativeAddress, signedBits, target } from "../../risc/fields.js";
import { operationSize } from "./registers.js";

const PAGE = 4096;

export const CONDITIONS = "eq,ne,cs,cc,mi,pl,vs,vc,hi,ls,ge,lt,gt,le,al,nv";

/** A run of ones, rotated within an element of 2 to 64 bits, and that element repeated. */
function bitMask(word: number): bigint {
  const ones = bits(word, 10, 6);
  const width = bits(word, 22, 1) ? 64 : 1 << (31 - Math.clz32((~ones & 0x3f) | 1));
  const run = (1n << BigInt((ones & (width - 1)) + 1)) - 1n;
  const rotation = BigInt(bits(word, 16, 6) & (width - 1));
  const element = BigInt.asUintN(width, (run >> rotation) | (run << (BigInt(width) - rotation)));
  return element * ((2n ** 64n - 1n) / (2n ** BigInt(width) - 1n));
}

const wide = (word: number) => BigInt(bits(word, 5, 16)) << BigInt(16 * bits(word, 21, 2));
const distance = (word: number) => 4 * signedBits(word, 5, 19) + bits(word, 29, 2);

/** The seven bits from 16 hold the element's width and the amount together. */
function vectorShift(word: number, isRight: boolean): number {
  const both = bits(word, 16, 7);
  const width = 1 << (31 - Math.clz32(both));
  return isRight ? 2 * width - both : both - width;
}

export function constantFields(): Record<string, Field> {
  const names = CONDITIONS.split(",");
  const condition = (from: number): Field => ({
    condition: ({ word }) => ({ name: names[bits(word, from, 4)], code: bits(word, from, 4) }),
  });
  const test = (zero: string, nonzero: string): Field => ({
    condition: ({ word }) => ({ name: bits(word, 24, 1) ? nonzero : zero, code: null }),
  });
  const branch = (from: number, width: number) =>
    target(({ word, address }) => address + 4 * signedBits(word, from, width));
  return {
    zero: immediate(() => 0),
    imm12: immediate((word) => bits(word, 10, 12) << (12 * bits(word, 22, 1)), operationSize),
    mask: immediate(bitMask, operationSize),
    wide: immediate(wide, operationSize),
    inverted: immediate((word) => ~wide(word), operationSize),
    "wide-shift": immediate((word) => 16 * bits(word, 21, 2)),
    bit: immediate((word) => 32 * (word >>> 31) + bits(word, 19, 5)),
    "tag-offset": immediate((word) => 16 * bits(word, 16, 6)),
    "fraction-bits": immediate((word) => 64 - bits(word, 10, 6)),
    "vector-byte": immediate((word) => (bits(word, 16, 3) << 5) | bits(word, 5, 5)),
    left: immediate((word) => vectorShift(word, false)),
    right: immediate((word) => vectorShift(word, true)),
    multiplier: immediate((word) => bits(word, 16, 4) + 1),
    address: relativeAddress(({ word, address }) => address + distance(word)),
    page: relativeAddress(({ word, address }) => (Math.floor(address / PAGE) + distance(word)) * PAGE),
    target26: branch(0, 26),
    target19: branch(5, 19),
    target14: branch(5, 14),
    "if-flags": condition(0),
    "if-selected": condition(12),
    "if-zero": test("cbz", "cbnz"),
    "if-bit": test("tbz", "tbnz"),
  };
}
