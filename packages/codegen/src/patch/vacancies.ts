import { type Listing, Trait } from "./listing.js";

/** Instructions that cannot be moved freely, and ways in that would need a door of their own. */
const IMMOVABLE = Trait.sticky | Trait.fixed | Trait.shared | Trait.overlapped | Trait.branchMarker;
const WAYS_IN = Trait.outside | Trait.entry;

/**
 * The instructions to move so that a jump fits at `island`, and their own door before it.
 * They are a straight run in one block, which leaves that so whatever else is asked of the function. Empty if there are none.
 */
export function runAround(listing: Listing, island: number): number[] {
  const { jumpSize } = listing.machine;
  const block = listing.graph.blockContaining(island - jumpSize);
  if (block < 0 || listing.graph.end(block) < island + jumpSize) return [];
  const run: number[] = [];
  for (
    let index = listing.first[block];
    index <= listing.last(block) && listing.address[index] < island + jumpSize;
    index++
  ) {
    if (listing.end(index) <= island - jumpSize) continue;
    if (listing.has(index, run.length === 0 ? IMMOVABLE : IMMOVABLE | WAYS_IN)) return [];
    run.push(index);
  }
  return run;
}

export function findVacancy(
  listing: Listing,
  lowest: number,
  highest: number,
  taken: readonly number[],
): number | null {
  if (listing.fn.isGo || listing.unresolvedJumps.length > 0) return null;
  for (let island = lowest; island <= highest; island++) {
    const isClear = taken.every((other) => Math.abs(other - island) >= listing.machine.jumpSize);
    if (isClear && runAround(listing, island).length > 0) return island;
  }
  return null;
}
