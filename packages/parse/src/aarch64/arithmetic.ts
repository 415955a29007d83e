// What the integer instructions compute. The fields are read from the word, since each form has many aliases.
import {
  choice,
  type Comparison,
  constant,
  low,
  masked,
  register,
  type Relation,
  scaled,
  shifted,
  signed,
  sum,
  type Term,
} from "../jumps/term.js";
import { field } from "../risc/terms.js";
import { bits, matches } from "../risc/words.js";

/** In a field, this is the stack pointer for some instructions and zero for the others. */
export const ZERO_OR_SP = 31;

/** By a condition's number: eq ne cs cc mi pl vs vc hi ls ge lt gt le. */
// prettier-ignore
export const RELATIONS: readonly (Relation | null)[] = [
  "equal", "different", "above-or-equal", "below", null, null, null, null,
  "above", "below-or-equal", "greater-or-equal", "less", "greater", "less-or-equal", null, null,
];

export const sizeOf = (word: number): number => (word < 0 ? 8 : 4);

/** The register whose number starts at a bit, where 31 means zero. */
export function sourceAt(word: number, from: number): Term {
  const number = bits(word, from, 5);
  return number === ZERO_OR_SP ? constant(0) : register(number);
}

function shiftedSource(word: number): Term | null {
  const [source, kind, amount] = [sourceAt(word, 16), bits(word, 22, 2), bits(word, 10, 6)];
  if (kind === 0) return scaled(source, 2 ** amount);
  return kind === 1 ? shifted(low(source, sizeOf(word)), amount) : null;
}

/** The two operands of `add`, `sub`, `cmp` and their like. */
function addendsOf(word: number): [Term, Term] | null {
  const base = register(bits(word, 5, 5));
  if (matches(word, 0x1f800000, 0x11000000))
    return [base, constant(bits(word, 10, 12) << (12 * bits(word, 22, 1)))];
  if (matches(word, 0x1fe00000, 0x0b200000)) {
    const extended = (bits(word, 15, 1) ? signed : low)(sourceAt(word, 16), 1 << bits(word, 13, 2));
    return [base, scaled(extended, 1 << bits(word, 10, 3))];
  }
  const right = matches(word, 0x1f200000, 0x0b000000) ? shiftedSource(word) : null;
  return right && [sourceAt(word, 5), right];
}

const subtracts = (word: number) => bits(word, 30, 1) === 1;

export function comparisonOf(word: number): Comparison | null {
  const [left, right] = (bits(word, 29, 1) && addendsOf(word)) || [];
  if (!left || !right) return null;
  if (subtracts(word)) return { left, right, size: sizeOf(word) };
  // `cmn x0, 5` sets the flags as `cmp x0, -5` would.
  return right.kind === "constant" && right.n > 0
    ? { left, right: constant(-right.n), size: sizeOf(word) }
    : null;
}

/** The immediate of a logical instruction, if it is one run of ones that a number can hold. */
function maskOf(word: number): number | null {
  const width = 8 * sizeOf(word);
  const repeats = width === 64 ? bits(word, 22, 1) === 0 : bits(word, 15, 1) === 1;
  const [ones, start] = [bits(word, 10, 6) + 1, (width - bits(word, 16, 6)) % width];
  const mask = (2 ** ones - 1) * 2 ** start;
  return !repeats && start + ones <= width && Number.isSafeInteger(mask) ? mask : null;
}

/** `ubfm` and `sbfm`, which stand behind the shifts, the extensions and the moves of a bit field. */
function bitFieldOf(word: number, isSigned: boolean): Term | null {
  const [source, size] = [sourceAt(word, 5), sizeOf(word)];
  const [rotation, top] = [bits(word, 16, 6), bits(word, 10, 6)];
  const [from, to] = top >= rotation ? [rotation, 0] : [0, 8 * size - rotation];
  const width = top + 1 - from;
  if (!isSigned) return field(source, size, from, width, to);
  const extendsWhole = from === 0 && (width === 8 || width === 16 || width === 32);
  return extendsWhole ? scaled(signed(source, width / 8), 2 ** to) : null;
}

/** `csel` and `csinc`. */
function selectionOf(word: number): Term {
  const relation = RELATIONS[bits(word, 12, 4)];
  return choice(
    relation ? { relation, comparison: "pending" } : { relation: "equal", comparison: "unknown" },
    sourceAt(word, 5),
    sum(sourceAt(word, 16), constant(bits(word, 10, 1))),
  );
}

/** What an instruction gives its destination, before that is cut to size. Null if it is not worked out. */
export function resultOf(word: number): Term | null {
  const addends = addendsOf(word);
  if (addends) return sum(addends[0], scaled(addends[1], subtracts(word) ? -1 : 1));
  // orr with the zero register: mov
  if (matches(word, 0x7f2003e0, 0x2a0003e0)) return shiftedSource(word);
  // movn and movz
  if (matches(word, 0x3f800000, 0x12800000)) {
    const value = bits(word, 5, 16) * 2 ** (16 * bits(word, 21, 2));
    return Number.isSafeInteger(value) ? constant(bits(word, 30, 1) ? value : -value - 1) : null;
  }
  // and, orr, eor and ands, with an immediate
  if (matches(word, 0x1f800000, 0x12000000)) {
    const [mask, operation] = [maskOf(word), bits(word, 29, 2)];
    if (mask === null) return null;
    if (operation === 1 || operation === 2) return bits(word, 5, 5) === ZERO_OR_SP ? constant(mask) : null;
    const isWhole = mask === 0xff || mask === 0xffff || mask === 0xffffffff;
    return isWhole ? low(sourceAt(word, 5), Math.log2(mask + 1) / 8) : masked(sourceAt(word, 5), mask);
  }
  if (matches(word, 0x3f800000, 0x13000000)) return bitFieldOf(word, bits(word, 30, 1) === 0);
  return matches(word, 0x7fe00800, 0x1a800000) ? selectionOf(word) : null;
}

/** Whether it counts leading bits: `clz` or `cls`. */
export const countsBits = (word: number): boolean => matches(word, 0x7ffff800, 0x5ac01000);
