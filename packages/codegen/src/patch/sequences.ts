import { type Listing, NONE, Trait } from "./listing.js";

/** No processor promises progress to a sequence of more instructions than this. */
const LONGEST_SEQUENCE = 64;

/** Instructions from a load that takes a reservation to the stores that need it. */
export interface Sequence {
  /** Several, if a compiler has let them share a store. */
  readonly loads: readonly number[];
  readonly reserved: readonly number[];
}

/** Those on any way from a load to a store, the store included. */
function reservedAfter(listing: Listing, load: number): number[] {
  const successorsOf = (index: number) =>
    listing.has(index, Trait.exclusiveStore | Trait.sticky)
      ? []
      : [listing.next[index], listing.target[index]].filter(
          (next) => next !== NONE && !listing.has(next, Trait.exclusiveLoad),
        );
  const reached = new Set(successorsOf(load));
  for (const index of reached)
    if (reached.size < LONGEST_SEQUENCE) for (const next of successorsOf(index)) reached.add(next);

  const leading = new Set([...reached].filter((index) => listing.has(index, Trait.exclusiveStore)));
  for (const index of leading) {
    for (const source of reached) if (successorsOf(source).includes(index)) leading.add(source);
  }
  return [...leading];
}

/** No two of them share an instruction. A load that no store follows, as in a wait for an event, is in none. */
export function findSequences(listing: Listing): Sequence[] {
  let sequences: Sequence[] = [];
  for (let load = 0; load < listing.count; load++) {
    const reserved = listing.has(load, Trait.exclusiveLoad) ? reservedAfter(listing, load) : [];
    if (reserved.length === 0) continue;
    const joined = sequences.filter((other) => other.reserved.some((index) => reserved.includes(index)));
    sequences = sequences.filter((other) => !joined.includes(other));
    sequences.push({
      loads: [load, ...joined.flatMap(({ loads }) => loads)],
      reserved: [...new Set([...reserved, ...joined.flatMap((other) => other.reserved)])],
    });
  }
  return sequences;
}
