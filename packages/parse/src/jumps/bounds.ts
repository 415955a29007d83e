import {
  type Fact,
  factOf,
  low,
  modulusOf,
  NEGATION,
  type Relation,
  splitOffset,
  sum,
  type Term,
} from "./term.js";

/** The values `least`, `least + step`, and so on up to `most`. */
export interface Bounds {
  readonly least: number;
  readonly most: number;
  readonly step: number;
  /** Whether the code enforces them. A width or a mask may allow more values than ever occur. */
  readonly isChecked: boolean;
}

/** No table has more entries than this. */
export const LONGEST_TABLE = 1 << 16;

/** What bounding needs to know about the place where a term is evaluated. */
export interface Surroundings {
  /** The value of a register or a stack slot that always holds the same. */
  constantOf(term: Term): number | null;
  /** Null unless the memory is read-only. */
  readConstant(address: number, size: number): number | null;
}

const ANY: Bounds = { least: -Infinity, most: Infinity, step: 1, isChecked: false };
const LONGEST_LOOKUP = 4096;

const exactly = (value: number): Bounds => ({ least: value, most: value, step: 0, isChecked: true });
const upTo = (most: number, step = 1): Bounds => ({ least: 0, most, step, isChecked: false });

export const countOf = ({ least, most, step }: Bounds): number =>
  step === 0 ? 1 : (most - least) / step + 1;

function gcd(left: number, right: number): number {
  let [a, b] = [Math.abs(left), Math.abs(right)];
  if (!Number.isSafeInteger(a) || !Number.isSafeInteger(b)) return 1;
  while (b !== 0) [a, b] = [b, a % b];
  return a;
}

export function union(a: Bounds, b: Bounds): Bounds {
  return {
    least: Math.min(a.least, b.least),
    most: Math.max(a.most, b.most),
    step: gcd(gcd(a.step, b.step), a.least - b.least),
    isChecked: a.isChecked && b.isChecked,
  };
}

/** The bounds of the same bits, read as a number of `size` bytes from `floor` upwards. */
function wrapped(bounds: Bounds, size: number, floor: number): Bounds {
  const modulus = modulusOf(size);
  const shift = Math.floor((bounds.least - floor) / modulus) * modulus;
  if (bounds.most - shift < floor + modulus)
    return { ...bounds, least: bounds.least - shift, most: bounds.most - shift };
  return { least: floor, most: floor + modulus - 1, step: 1, isChecked: false };
}

const MIRROR: Readonly<Partial<Record<Relation, Relation>>> = {
  below: "above",
  "below-or-equal": "above-or-equal",
  above: "below",
  "above-or-equal": "below-or-equal",
  less: "greater",
  "less-or-equal": "greater-or-equal",
  greater: "less",
  "greater-or-equal": "less-or-equal",
};

/** Whether two terms have the same low bytes. */
function sameValue(left: Term, right: Term): boolean {
  const [a, b] = [left, right].map((term) => (term.kind === "low" || term.kind === "signed" ? term.a : term));
  return a.kind === "load" && b.kind === "load" ? a.a.equals(b.a) : a.equals(b);
}

/** Works out which values a term can have, given the comparisons that were passed on the way. */
export class Bounder {
  constructor(
    private readonly surroundings: Surroundings,
    private readonly facts: readonly Fact[],
    /** Whether to find out which registers hold a constant. That is slow, and an index is hardly ever one. */
    private readonly seeksConstants = true,
  ) {}

  /**
   * `narrowest` is the least size of a comparison that says anything about the term. Compilers do check one
   * byte and then index with the whole register, when they know the rest to be zero.
   */
  of(term: Term, narrowest = 1): Bounds {
    const bounds = this.byShape(term, narrowest);
    const isWrapper = term.kind === "low" || term.kind === "signed" || term.kind === "constant";
    if (isWrapper) return bounds;
    const narrowed = this.byFacts(term, bounds, narrowest);
    const value = narrowed.isChecked || !this.seeksConstants ? null : this.surroundings.constantOf(term);
    if (value !== null) return exactly(value);
    return term.kind === "load" && term.n < 8 ? wrapped(narrowed, term.n, 0) : narrowed;
  }

  private byShape(term: Term, narrowest: number): Bounds {
    const { n } = term;
    switch (term.kind) {
      case "constant":
        return exactly(n);
      case "register":
        return ANY;
      case "opaque":
        return term.weight > 1 ? upTo(term.a.n) : ANY;
      case "load":
        return this.lookedUp(term) ?? (n < 8 ? upTo(modulusOf(n) - 1) : ANY);
      case "low":
        return wrapped(this.of(term.a, n < 4 ? n : Math.min(narrowest, n)), n, 0);
      case "signed":
        return wrapped(this.of(term.a, n < 4 ? n : Math.min(narrowest, n)), n, -modulusOf(n) / 2);
      case "sum": {
        const [a, b] = [this.of(term.a, narrowest), this.of(term.b, narrowest)];
        return this.byLowBytes(term, {
          least: a.least + b.least,
          most: a.most + b.most,
          step: gcd(a.step, b.step),
          isChecked: a.isChecked && b.isChecked,
        });
      }
      case "scaled": {
        const { least, most, step, isChecked } = this.of(term.a, narrowest);
        return {
          least: (n < 0 ? most : least) * n,
          most: (n < 0 ? least : most) * n,
          step: step * Math.abs(n),
          isChecked,
        };
      }
      case "masked": {
        if (n < 0) return ANY;
        const step = n & -n || 1;
        const inner = this.of(term.a, n < 0x100 ? 1 : n < 0x10000 ? 2 : 4);
        const isNarrower = inner.least >= 0 && inner.most < n;
        return isNarrower
          ? { ...upTo(inner.most - (inner.most % step), Math.abs(step)), isChecked: inner.isChecked }
          : upTo(n, Math.abs(step));
      }
      case "shifted": {
        const inner = this.of(term.a, 4);
        const { least, most } = inner.least >= 0 ? inner : upTo(2 ** 64);
        return {
          least: Math.floor(least / 2 ** n),
          most: Math.floor(most / 2 ** n),
          step: 1,
          isChecked: inner.isChecked && inner.least >= 0,
        };
      }
      case "choice":
        return union(
          this.assuming(term, true).of(term.a, narrowest),
          this.assuming(term, false).of(term.b, narrowest),
        );
    }
  }

  /** gcc may check `(unsigned char)(x - 32)`, and then index with `(unsigned char)x - 32`. */
  private byLowBytes({ a: cut, b: offset }: Term, bounds: Bounds): Bounds {
    if (bounds.isChecked || cut.kind !== "low" || cut.n >= 4 || offset.kind !== "constant") return bounds;
    const checked = this.of(low(sum(cut.a, offset), cut.n));
    return checked.isChecked && checked.least >= bounds.least && checked.most <= bounds.most
      ? checked
      : bounds;
  }

  private assuming({ test }: Term, holds: boolean): Bounder {
    if (typeof test?.comparison !== "object") return this;
    const relation = holds ? test.relation : NEGATION[test.relation];
    return new Bounder(this.surroundings, [...this.facts, factOf(test.comparison, relation)]);
  }

  /** The values in a constant table that maps one index to another. */
  private lookedUp({ a: address, n: size }: Term): Bounds | null {
    const [base, offset] = splitOffset(address);
    if (size > 4 || (base.kind === "register" && offset < LONGEST_TABLE)) return null;
    const places = new Bounder(this.surroundings, this.facts).of(address);
    if (!(countOf(places) <= LONGEST_LOOKUP)) return null;
    let values: Bounds | null = null;
    for (let at = places.least; at <= places.most; at += places.step || 1) {
      const value = this.surroundings.readConstant(at, size);
      if (value === null) return null;
      values = values ? union(values, exactly(value)) : exactly(value);
    }
    return values && { ...values, isChecked: places.isChecked };
  }

  private byFacts(term: Term, bounds: Bounds, narrowest: number): Bounds {
    let { least, most } = bounds;
    let unsignedLeast = 0;
    let size = 8;
    for (const fact of this.facts) {
      const isLeft = sameValue(fact.left, term);
      if (!isLeft && !sameValue(fact.right, term)) continue;
      const subject = isLeft ? fact.left : fact.right;
      const width =
        subject.kind === "low" || subject.kind === "load" ? Math.min(subject.n, fact.size) : fact.size;
      if (width < narrowest && !(bounds.least >= 0 && bounds.most < modulusOf(width))) continue;
      const relation = isLeft ? fact.relation : (MIRROR[fact.relation] ?? fact.relation);
      const other = new Bounder(this.surroundings, []).of(isLeft ? fact.right : fact.left);
      const isSigned = relation.startsWith("less") || relation.startsWith("greater");
      const limit =
        fact.size === 8 ? other : wrapped(other, fact.size, isSigned ? -modulusOf(fact.size) / 2 : 0);
      // A byte that was extended with zeros, and then compared with a sign as a byte, may count as negative.
      if (isSigned && least >= 0 && most >= modulusOf(fact.size) / 2) [least, most] = [-Infinity, Infinity];
      const strictness = relation.endsWith("equal") ? 0 : 1;

      if (relation === "equal") {
        if (limit.step === 0) return exactly(limit.least);
      } else if (relation.startsWith("below")) {
        if (limit.least >= 0) [least, most] = [Math.max(least, 0), Math.min(most, limit.most - strictness)];
      } else if (relation.startsWith("less")) {
        most = Math.min(most, limit.most - strictness);
      } else if (relation.startsWith("greater")) {
        least = Math.max(least, limit.least + strictness);
      } else if (relation.startsWith("above") && limit.step === 0) {
        if (limit.least < 0) [least, most] = [Math.max(least, limit.least + strictness), Math.min(most, -1)];
        else [unsignedLeast, size] = [Math.max(unsignedLeast, limit.least + strictness), fact.size];
      }
    }
    // "At least 0xfffffffb" is how compilers test for -5 to -1.
    const isNearTop =
      unsignedLeast > 0 &&
      size < 8 &&
      modulusOf(size) - unsignedLeast < Math.min(LONGEST_TABLE, modulusOf(size) / 2);
    if (isNearTop && !(least >= 0 && most < modulusOf(size) - 1)) {
      return { least: unsignedLeast - modulusOf(size), most: -1, step: 1, isChecked: true };
    }
    if (least >= 0) least = Math.max(least, unsignedLeast);
    if (least > most || (least <= bounds.least && most >= bounds.most)) return bounds;

    const step = Number.isFinite(bounds.least) ? bounds.step || 1 : 1;
    if (step > 1) {
      least += (((bounds.least - least) % step) + step) % step;
      most -= (most - least) % step;
    }
    const isChecked = bounds.isChecked || (most < bounds.most && (most - least) / step < LONGEST_TABLE);
    return { least, most, step, isChecked };
  }
}
