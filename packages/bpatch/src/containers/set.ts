import { isIterable, wrongArgument } from "../library/arguments.js";

/** Negative if `a` comes before `b`, positive if after, and zero if they are the same element. */
export type Comparison<T> = (a: T, b: T) => number;

// Objects have no addresses to be ordered by, so each is ranked when a set first meets it.
const ranks = new WeakMap<object, number>();
let nextRank = 0;

function sortKey(value: unknown): string | number | bigint {
  if (typeof value === "string" || typeof value === "number" || typeof value === "bigint") return value;
  if (Object(value) !== value) return String(value);
  const rank = ranks.get(value as object) ?? nextRank++;
  ranks.set(value as object, rank);
  return rank;
}

function family(value: unknown): number {
  if (typeof value === "number" || typeof value === "bigint") return 0;
  if (typeof value === "string") return 1;
  return Object(value) === value ? 3 : 2;
}

function naturalOrder(a: unknown, b: unknown): number {
  const [first, second] = [sortKey(a), sortKey(b)];
  return family(a) - family(b) || (first < second ? -1 : first > second ? 1 : 0);
}

/** An ordered set. Numbers and strings sort by value and objects by identity, unless given a comparison. */
export class BPatch_Set<T> implements Iterable<T> {
  private readonly items: T[] = [];
  private readonly compare: Comparison<T>;

  constructor(compare: Comparison<T>);
  /** A copy of another `BPatch_Set` keeps its comparison. */
  constructor(items?: Iterable<T>, compare?: Comparison<T>);
  constructor(first: Iterable<T> | Comparison<T> = [], compare?: Comparison<T>) {
    if (typeof first === "function") {
      this.compare = first;
      return;
    }
    if (!isIterable(first)) wrongArgument("a set's items", "iterable", first);
    this.compare = compare ?? (first instanceof BPatch_Set ? (first as BPatch_Set<T>).compare : naturalOrder);
    const sorted = [...first].sort(this.compare);
    this.items = sorted.filter((item, index) => index === 0 || this.compare(sorted[index - 1], item) !== 0);
  }

  size(): number {
    return this.items.length;
  }

  empty(): boolean {
    return this.items.length === 0;
  }

  insert(item: T): void {
    const { index, found } = this.locate(item);
    if (!found) this.items.splice(index, 0, item);
  }

  remove(item: T): void {
    const { index, found } = this.locate(item);
    if (found) this.items.splice(index, 1);
  }

  contains(item: T): boolean {
    return this.locate(item).found;
  }

  /** The elements in ascending order. */
  elements(): T[] {
    return [...this.items];
  }

  minimum(): T | undefined {
    return this.items[0];
  }

  maximum(): T | undefined {
    return this.items.at(-1);
  }

  equals(other: Iterable<T>): boolean {
    const theirs = this.like(other);
    return theirs.size() === this.size() && this.items.every((item) => theirs.contains(item));
  }

  /** A new set with the elements of either. */
  union(other: Iterable<T>): BPatch_Set<T> {
    return this.like([...this.items, ...this.like(other)]);
  }

  /** A new set with the elements of both. */
  intersection(other: Iterable<T>): BPatch_Set<T> {
    const theirs = this.like(other);
    return this.like(this.items.filter((item) => theirs.contains(item)));
  }

  /** A new set with the elements that `other` lacks. */
  difference(other: Iterable<T>): BPatch_Set<T> {
    const theirs = this.like(other);
    return this.like(this.items.filter((item) => !theirs.contains(item)));
  }

  [Symbol.iterator](): Iterator<T> {
    return this.elements().values();
  }

  private like(items: Iterable<T>): BPatch_Set<T> {
    return new BPatch_Set(items, this.compare);
  }

  /** Where `item` is, or where it belongs. */
  private locate(item: T): { index: number; found: boolean } {
    let [low, high] = [0, this.items.length];
    while (low < high) {
      const middle = (low + high) >>> 1;
      const order = this.compare(this.items[middle], item);
      if (order === 0) return { index: middle, found: true };
      if (order < 0) low = middle + 1;
      else high = middle;
    }
    return { index: low, found: false };
  }
}
