import type { ScalarType } from "../../types/index.js";

export type UnaryOperator = "negate" | "complement" | "absolute" | "convert" | "reinterpret";

/** On untyped words, division and comparisons are signed, and the remainder is not. */
export type BinaryOperator =
  "+" | "-" | "*" | "/" | "%" | "&" | "|" | "^" | "<<" | ">>" | ">>>" | "==" | "!=" | "<" | "<=" | ">" | ">=";

/** A DWARF expression as a tree. A term with no `type` is a word as wide as an address. */
export type Term = { readonly type?: ScalarType } & (
  | { readonly op: "constant"; readonly bits: bigint }
  /** A link-time address: the object's load bias has to be added. */
  | { readonly op: "address"; readonly address: bigint }
  /** By its DWARF number. */
  | { readonly op: "register"; readonly register: number }
  /** The canonical frame address, which call-frame information gives. */
  | { readonly op: "cfa" }
  /** The address of this offset in the running thread's copy of the object's thread-local block. */
  | { readonly op: "thread-local"; readonly offset: Term }
  | { readonly op: "load"; readonly address: Term; readonly size: number }
  /** What `value` was when the function was entered. */
  | { readonly op: "at-entry"; readonly value: Term }
  | { readonly op: "unary"; readonly operator: UnaryOperator; readonly operand: Term }
  | { readonly op: "binary"; readonly operator: BinaryOperator; readonly left: Term; readonly right: Term }
  | { readonly op: "select"; readonly condition: Term; readonly ifTrue: Term; readonly ifFalse: Term }
  /** `reason` completes "the value is optimised out: …". */
  | { readonly op: "unavailable"; readonly reason: string }
);

export type Place =
  | { readonly kind: "memory"; readonly address: Term }
  | { readonly kind: "register"; readonly register: number }
  /** It is stored nowhere, but can be computed. */
  | { readonly kind: "value"; readonly value: Term }
  | { readonly kind: "bytes"; readonly bytes: Uint8Array }
  | { readonly kind: "absent" };

/** Where some of a variable's bits are. The pieces of a variable follow one another in memory order. */
export interface Piece {
  readonly place: Place;
  /** Absent if this is the whole variable. */
  readonly bitSize?: number;
  /** Where the bits start within the place. */
  readonly bitOffset?: number;
}

export function constant(value: bigint | number): Term {
  return { op: "constant", bits: BigInt(value) };
}

export function unavailable(reason: string): Term {
  return { op: "unavailable", reason };
}

/** `base + offset`, folded so that "register plus constant" and "address" keep their simple shapes. */
export function offsetBy(base: Term, offset: bigint): Term {
  if (offset === 0n) return base;
  if (base.op === "address") return { ...base, address: base.address + offset };
  if (base.op === "constant" && !base.type) return constant(base.bits + offset);
  const { term, offset: earlier } = splitOffset(base);
  const right = { ...constant(earlier + offset), type: base.type };
  return { op: "binary", operator: "+", left: term, right, type: base.type };
}

/** A term as something plus a constant. */
export function splitOffset(sum: Term): { term: Term; offset: bigint } {
  return sum.op === "binary" && sum.operator === "+" && sum.right.op === "constant" && !sum.type
    ? { term: sum.left, offset: sum.right.bits }
    : { term: sum, offset: 0n };
}

export function operandsOf(term: Term): Term[] {
  switch (term.op) {
    case "thread-local":
      return [term.offset];
    case "load":
      return [term.address];
    case "at-entry":
      return [term.value];
    case "unary":
      return [term.operand];
    case "binary":
      return [term.left, term.right];
    case "select":
      return [term.condition, term.ifTrue, term.ifFalse];
    default:
      return [];
  }
}
