import { type Register, RegisterSet } from "@bpatch/instruction";

/** `below` and `above` compare without sign, `less` and `greater` with it. */
export type Relation =
  | "equal"
  | "different"
  | "below"
  | "below-or-equal"
  | "above"
  | "above-or-equal"
  | "less"
  | "less-or-equal"
  | "greater"
  | "greater-or-equal";

export const NEGATION: Readonly<Record<Relation, Relation>> = {
  equal: "different",
  different: "equal",
  below: "above-or-equal",
  "below-or-equal": "above",
  above: "below-or-equal",
  "above-or-equal": "below",
  less: "greater-or-equal",
  "less-or-equal": "greater",
  greater: "less-or-equal",
  "greater-or-equal": "less",
};

export interface Comparison {
  readonly left: Term;
  readonly right: Term;
  /** In bytes. */
  readonly size: number;
  /** Set where the comparison, rather than the branch, says so: `less` then means `below`. */
  readonly isUnsigned?: boolean;
}

/** A comparison whose outcome is known. */
export interface Fact extends Comparison {
  readonly relation: Relation;
}

export function factOf(comparison: Comparison, asked: Relation): Fact {
  const relation = comparison.isUnsigned ? asked.replace("less", "below").replace("greater", "above") : asked;
  return { ...comparison, relation: relation as Relation };
}

export type TermKind =
  /** The number `n`. */
  | "constant"
  /** What register `n` holds. */
  | "register"
  /** A value that is not worked out, produced by the instruction at `n`. With `a`, it is from 0 to `a`. */
  | "opaque"
  /** The `n` bytes at address `a`, without sign. */
  | "load"
  /** The low `n` bytes of `a`, without sign. */
  | "low"
  /** The low `n` bytes of `a`, with their sign. */
  | "signed"
  /** `a + b`. A constant comes last. */
  | "sum"
  /** `a * n` */
  | "scaled"
  /** `a & n` */
  | "masked"
  /** `a >>> n` */
  | "shifted"
  /** `a` if `test` holds, else `b`. */
  | "choice";

/** The test of a conditional move. Its comparison is `pending` until the walk back meets it. */
export interface Test {
  readonly relation: Relation;
  readonly comparison: Comparison | "pending" | "unknown";
  /** Where there are several sets of flags, these registers include the one that is tested. */
  readonly flags?: RegisterSet;
}

const singletons: RegisterSet[] = [];
const setOf = (register: Register) => (singletons[register] ??= RegisterSet.of(register));
export const registersOf = ({ left, right }: Comparison): RegisterSet =>
  left.registers.union(right.registers);

/** A value, as an expression over the registers and memory at some point. */
export class Term {
  /** Those that it mentions. */
  readonly registers: RegisterSet;
  readonly hasLoad: boolean;
  readonly hasPendingTest: boolean;
  /** How many nodes it has. */
  readonly weight: number;

  constructor(
    readonly kind: TermKind,
    readonly n: number,
    private readonly first: Term | null = null,
    private readonly second: Term | null = null,
    readonly test: Test | null = null,
  ) {
    const compared = typeof test?.comparison === "object" ? test.comparison : null;
    this.registers = (kind === "register" ? setOf(n) : (first?.registers ?? RegisterSet.empty))
      .union(second?.registers ?? RegisterSet.empty)
      .union(compared ? registersOf(compared) : RegisterSet.empty);
    this.hasLoad = kind === "load" || first?.hasLoad === true || second?.hasLoad === true;
    this.hasPendingTest =
      test?.comparison === "pending" || first?.hasPendingTest === true || second?.hasPendingTest === true;
    this.weight =
      1 +
      (first?.weight ?? 0) +
      (second?.weight ?? 0) +
      (compared ? compared.left.weight + compared.right.weight : 0);
  }

  /** An operand that the kind does not have reads as zero. */
  get a(): Term {
    return this.first ?? ZERO;
  }

  get b(): Term {
    return this.second ?? ZERO;
  }

  equals(other: Term): boolean {
    if (this === other) return true;
    if (this.kind !== other.kind || this.n !== other.n || this.weight !== other.weight) return false;
    return this.weight === 1 || (this.a.equals(other.a) && this.b.equals(other.b));
  }
}

const ZERO = new Term("constant", 0);

export const modulusOf = (size: number): number => 2 ** (8 * size);

function wrap(value: number, size: number): number {
  const modulus = modulusOf(size);
  return ((value % modulus) + modulus) % modulus;
}

export const constant = (value: number): Term => new Term("constant", value);
export const register = (number: Register): Term => new Term("register", number);
export const load = (address: Term, size: number): Term => new Term("load", size, address);

export function opaque(origin: number, most?: number): Term {
  return new Term("opaque", origin, most === undefined ? null : constant(most));
}

export function low(term: Term, size: number): Term {
  if (size >= 8) return term;
  if (term.kind === "constant") return constant(wrap(term.n, size));
  if (term.kind === "load") return term.n <= size ? term : new Term("low", size, term);
  if (term.kind === "low" && term.n <= size) return term;
  if ((term.kind === "low" || term.kind === "signed") && term.n >= size) return low(term.a, size);
  return new Term("low", size, term);
}

/** A whole word needs no cutting, since addresses wrap around with it. */
export const cut = (term: Term, size: number, wordSize: number): Term =>
  size === wordSize ? term : low(term, size);

export function signed(term: Term, size: number): Term {
  if (size >= 8) return term;
  if (term.kind === "constant")
    return constant(wrap(term.n + modulusOf(size) / 2, size) - modulusOf(size) / 2);
  if ((term.kind === "low" || term.kind === "load" || term.kind === "signed") && term.n < size) return term;
  return term.kind === "low" || term.kind === "signed"
    ? signed(term.a, size)
    : new Term("signed", size, term);
}

export function scaled(term: Term, factor: number): Term {
  if (factor === 1) return term;
  if (factor === 0) return ZERO;
  if (term.kind === "constant") return constant(term.n * factor);
  return term.kind === "scaled" ? scaled(term.a, term.n * factor) : new Term("scaled", factor, term);
}

/** A term without its added constant, and that constant. */
export function splitOffset(term: Term): [Term, number] {
  if (term.kind === "constant") return [ZERO, term.n];
  return term.kind === "sum" && term.b.kind === "constant" ? [term.a, term.b.n] : [term, 0];
}

export function sum(left: Term, right: Term): Term {
  const [first, firstOffset] = splitOffset(left);
  const [second, secondOffset] = splitOffset(right);
  const variable = first === ZERO ? second : second === ZERO ? first : sumOfVariables(first, second);
  const offset = firstOffset + secondOffset;
  if (variable === ZERO) return constant(offset);
  return offset === 0 ? variable : new Term("sum", 0, variable, constant(offset));
}

function sumOfVariables(left: Term, right: Term): Term {
  const [leftUnit, leftFactor] = left.kind === "scaled" ? [left.a, left.n] : [left, 1];
  const [rightUnit, rightFactor] = right.kind === "scaled" ? [right.a, right.n] : [right, 1];
  return leftUnit.equals(rightUnit)
    ? scaled(leftUnit, leftFactor + rightFactor)
    : new Term("sum", 0, left, right);
}

export function masked(term: Term, mask: number): Term {
  if (term.kind === "constant") return constant(Number(BigInt(term.n) & BigInt(mask)));
  return new Term("masked", mask, term);
}

export function shifted(term: Term, bits: number): Term {
  const isKnown = term.kind === "constant" && term.n >= 0;
  return isKnown ? constant(Math.floor(term.n / 2 ** bits)) : new Term("shifted", bits, term);
}

export function choice(test: Test, ifSo: Term, ifNot: Term): Term {
  return new Term("choice", 0, ifSo, ifNot, test);
}

/** Gives a term's replacement, the term itself to leave it whole, or null to have its operands rewritten. */
export type Rule = (term: Term) => Term | null;

export function rewriteComparison<T extends Comparison>(comparison: T, rule: Rule): T {
  const left = rewrite(comparison.left, rule);
  const right = rewrite(comparison.right, rule);
  return left === comparison.left && right === comparison.right ? comparison : { ...comparison, left, right };
}

export function rewrite(term: Term, rule: Rule): Term {
  const replacement = rule(term);
  if (replacement) return replacement;
  if (term.weight === 1 || term.kind === "opaque") return term;
  const a = rewrite(term.a, rule);
  if (term.test) {
    const { comparison } = term.test;
    const rewritten = typeof comparison === "object" ? rewriteComparison(comparison, rule) : comparison;
    return choice({ ...term.test, comparison: rewritten }, a, rewrite(term.b, rule));
  }
  if (term.kind === "sum") {
    const b = rewrite(term.b, rule);
    return a === term.a && b === term.b ? term : sum(a, b);
  }
  return a === term.a ? term : UNARY[term.kind as keyof typeof UNARY](a, term.n);
}

const UNARY = { load, low, signed, scaled, masked, shifted };
