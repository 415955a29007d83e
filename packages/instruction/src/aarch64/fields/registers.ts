import type { Modifier, Operand } from "../../instruction.js";
import { bits, type Field, immediateOperand, oneRegister, registerOperand } from "../../risc/fields.js";
import { reg } from "../registers.js";

type Size = (word: number) => number;

/** The size of an integer operation, from its `sf` bit. */
export const operationSize: Size = (word) => (word < 0 ? 8 : 4);
export const vectorSize: Size = (word) => 8 << bits(word, 30, 1);
/** What a load or a store of one register moves, as a power of two. */
export const transferScale: Size = (word) => ((word & 0x04800000) === 0x04800000 ? 4 : word >>> 30);
/** The same for each register of a pair. */
export const pairScale: Size = (word) => 2 + (bits(word, 26, 1) ? word >>> 30 : word >>> 31);

const generalSizes: Readonly<Record<string, Size | undefined>> = {
  W: () => 4,
  X: () => 8,
  R: operationSize,
  /** By bit 30. */
  C: (word) => 4 << bits(word, 30, 1),
  /** What is transferred, unless the load extends its sign. */
  T: (word) => (word >>> 30 === 3 ? 8 : 4),
  /** What a load extends a sign to. */
  U: (word) => 8 >> bits(word, 22, 1),
  /** What holds a lane. */
  G: (word) => (bits(word, 16, 4) === 8 ? 8 : 4),
};

const vectorSizes: Readonly<Record<string, Size | undefined>> = {
  H: () => 2,
  S: () => 4,
  D: () => 8,
  Q: () => 16,
  V: vectorSize,
  /** A scalable vector. */
  Z: () => 0,
  /** By the type of a floating-point instruction. */
  F: (word) => [4, 8, 16, 2][bits(word, 22, 2)],
  /** One integer element, one of twice that size, and one floating-point element. */
  E: (word) => 1 << bits(word, 22, 2),
  L: (word) => 2 << bits(word, 22, 2),
  K: (word) => 4 << bits(word, 22, 1),
  /** The element of a shift by an immediate. */
  I: (word) => 1 << (31 - Math.clz32(bits(word, 19, 4))),
  /** What is transferred alone, or as one of a pair. */
  M: (word) => 1 << transferScale(word),
  N: (word) => 1 << pairScale(word),
};

const positions: Readonly<Record<string, number>> = { d: 0, n: 5, a: 10, m: 16 };
const ZERO_REGISTER = 31;

const general = (number: number, size: number): Operand =>
  number === ZERO_REGISTER ? immediateOperand(0, size) : registerOperand(number, size);

/** A size's letter, a position's letter, and `s` where 31 is the stack pointer: `Xns`. */
export function registerField(name: string): Field | undefined {
  if (!/^[A-Z][dnam]s?$/.test(name)) return undefined;
  const from = positions[name[1]];
  const vector = vectorSizes[name[0]];
  if (vector) return oneRegister((word) => reg.v0 + bits(word, from, 5), vector);
  const size = generalSizes[name[0]];
  const zero = name.endsWith("s") ? null : ZERO_REGISTER;
  return size && oneRegister((word) => (bits(word, from, 5) === zero ? null : bits(word, from, 5)), size);
}

const modified = (operand: Operand, modifier: Modifier): Operand =>
  operand.kind === "register" ? { ...operand, modifier } : operand;

const SHIFTS = ["lsl", "lsr", "asr", "ror"] as const;

function shifted(word: number): Operand {
  const operand = general(bits(word, 16, 5), operationSize(word));
  const amount = bits(word, 10, 6);
  return amount === 0 ? operand : modified(operand, { operation: SHIFTS[bits(word, 22, 2)], amount });
}

function extended(word: number): Operand {
  const size = Math.min(1 << bits(word, 13, 2), operationSize(word));
  const amount = bits(word, 10, 3);
  const operand = general(bits(word, 16, 5), size);
  if (size < operationSize(word))
    return modified(operand, { operation: bits(word, 15, 1) ? "sign-extend" : "zero-extend", amount });
  return amount === 0 ? operand : modified(operand, { operation: "lsl", amount });
}

/** The lowest set bit of bits 16 to 20 gives the lane's size. */
function lane(word: number, from: number, place: number): Operand {
  const selector = bits(word, 16, 5);
  const size = selector & -selector;
  return registerOperand(reg.v0 + bits(word, from, 5), size, place & -size);
}

/** The element that each lane is multiplied by. One of two bytes can be only in the first 16 registers. */
function element(word: number, size: number): Operand {
  const place = (bits(word, 11, 1) << 3) | (bits(word, 20, 2) << 1);
  return registerOperand(reg.v0 + bits(word, 16, size === 2 ? 4 : 5), size, place & -size);
}

const vectorList = (first: number, count: number, size: number, offset = 0) =>
  Array.from({ length: count }, (_, at) => registerOperand(reg.v0 + ((first + at) & 31), size, offset));

/** How many whole registers `ld1` to `ld4` move. */
export const structureCount = (word: number): number => [4, 0, 4, 0, 3, 0, 3, 1, 2, 0, 2][bits(word, 12, 4)];
/** The same where they move one element of each. */
export const laneCount = (word: number): number => 2 * bits(word, 13, 1) + bits(word, 21, 1) + 1;

export function laneSize(word: number): number {
  const scale = bits(word, 14, 2);
  return 1 << (scale === 3 ? bits(word, 10, 2) : scale === 2 ? 2 + bits(word, 10, 1) : scale);
}

function lanes(word: number): Operand[] {
  const place = (bits(word, 30, 1) << 3) | bits(word, 10, 3);
  return vectorList(word, laneCount(word), laneSize(word), place & -laneSize(word));
}

const pair = (word: number, from: number) =>
  [0, 1].map((at) => general((bits(word, from, 5) & ~1) + at, 4 << bits(word, 30, 1)));

export function specialRegisterFields(): Record<string, Field> {
  const field = (read: (word: number) => Operand | Operand[]): Field => ({
    operands: ({ word }) => read(word),
  });
  return {
    shifted: field(shifted),
    extended: field(extended),
    "pair-d": field((word) => pair(word, 0)),
    "pair-m": field((word) => pair(word, 16)),
    "lane-d": field((word) => lane(word, 0, bits(word, 17, 4))),
    "lane-n": field((word) => lane(word, 5, bits(word, 17, 4))),
    "lane-source": field((word) => lane(word, 5, bits(word, 11, 4))),
    "high-d": field((word) => registerOperand(reg.v0 + bits(word, 0, 5), 8, 8)),
    "high-n": field((word) => registerOperand(reg.v0 + bits(word, 5, 5), 8, 8)),
    "converted-d": field((word) =>
      registerOperand(reg.v0 + bits(word, 0, 5), [4, 8, 2, 2][bits(word, 15, 2)]),
    ),
    element: field((word) => element(word, Math.max(2, 1 << bits(word, 22, 2)))),
    table: field((word) => vectorList(word >> 5, bits(word, 13, 2) + 1, 16)),
    structures: field((word) => vectorList(word, structureCount(word), vectorSize(word))),
    replicas: field((word) => vectorList(word, laneCount(word), vectorSize(word))),
    lanes: field(lanes),
    Pd: field((word) => registerOperand(reg.p0 + bits(word, 0, 4), 0)),
    Pg: field((word) => registerOperand(reg.p0 + bits(word, 10, 3), 0)),
  };
}
