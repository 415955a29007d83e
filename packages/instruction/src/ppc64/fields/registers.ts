import { bits, type Field, oneRegister, registerOperand } from "../../risc/fields.js";
import { reg } from "../registers.js";

/** Where each register's number is, and where its sixth bit is if it can be any `vs` register. */
const positions: Readonly<Record<string, readonly [from: number, high: number]>> = {
  t: [21, 0],
  a: [16, 2],
  b: [11, 1],
  c: [6, 3],
  /** The target of a load with a displacement, and of one with a prefix. */
  q: [21, 3],
  p: [21, 26],
};

/**
 * A kind, a position's letter, and the bytes that count if not all: `Rt4`. The kinds are general (`R`), general
 * with 0 for r0 (`Z`), floating-point (`F`), vector (`V`), any `vs` (`X`), and a field of conditions (`C`).
 */
export function registerField(name: string): Field | undefined {
  const parts = /^([RZFVXC])([tabcqp])(\d?)$/.exec(name);
  if (!parts) return undefined;
  const [from, high] = positions[parts[2]];
  const kinds: Record<string, [size: number, (word: number) => number | null]> = {
    R: [8, (word) => bits(word, from, 5)],
    Z: [8, (word) => bits(word, from, 5) || null],
    F: [8, (word) => reg.f0 + bits(word, from, 5)],
    V: [16, (word) => reg.v0 + bits(word, from, 5)],
    X: [16, (word) => reg.vs0 + bits(word, from, 5) + 32 * bits(word, high, 1)],
    C: [0, (word) => reg.cr0 + bits(word, from + 2, 3)],
  };
  const [whole, register] = kinds[parts[1]];
  const size = Number(parts[3]) || whole;
  return oneRegister(register, () => size);
}

const ALL_CONDITIONS = [reg.cr0, reg.cr1, reg.cr2, reg.cr3, reg.cr4, reg.cr5, reg.cr6, reg.cr7];

export function specialRegisterFields(): Record<string, Field> {
  const holding = (from: number): Field => ({ implied: ({ word }) => [reg.cr0 + bits(word, from + 2, 3)] });
  const pair = (first: (word: number) => number, size: number): Field => ({
    operands: ({ word }) =>
      [0, 1].map((at) => registerOperand((first(word) & ~31) | ((first(word) + at) & 31), size)),
  });
  const compared = (from: number) =>
    oneRegister(
      (word) => bits(word, from, 5),
      (word) => 4 << bits(word, 21, 1),
    );
  return {
    "compared-a": compared(16),
    "compared-b": compared(11),
    "field-of-t": holding(21),
    "field-of-a": holding(16),
    "field-of-b": holding(11),
    "field-of-c": holding(6),
    "all-fields": { implied: () => ALL_CONDITIONS },
    "masked-fields": { implied: ({ word }) => ALL_CONDITIONS.filter((_, at) => bits(word, 19 - at, 1)) },
    "general-pair": pair((word) => bits(word, 21, 5), 8),
    "vector-pair": pair((word) => reg.vs0 + 2 * bits(word, 22, 4) + 32 * bits(word, 21, 1), 16),
  };
}
