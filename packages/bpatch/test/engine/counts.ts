import * as assert from "uvu/assert";
import { describe, type Spot } from "./support.js";

/**
 * Checks the counts of all places against each other, and against how often another tool saw each instruction run.
 * A place that was refused has no count.
 */
export function checkCounts(
  spots: readonly Spot[],
  counts: readonly (number | null)[],
  expected: Map<number, number>,
) {
  const counted = spots.flatMap((spot, row) => (counts[row] === null ? [] : { ...spot, count: counts[row] }));
  const sum = (matches: (spot: Spot) => boolean) =>
    counted.reduce((total, spot) => total + (matches(spot) ? spot.count : 0), 0);
  assert.ok(expected.size > 300);
  for (const spot of counted) {
    const { place, target, count: own } = spot;
    const inFunction = (matches: (other: Spot["place"]) => boolean) =>
      sum((other) => other.target === target && matches(other.place));
    if (place.kind === "entry") {
      assert.is(
        inFunction(({ kind }) => kind === "exit"),
        own,
        `${describe(spot)}: as many exits`,
      );
    } else if (place.kind === "before-instruction" || place.kind === "after-instruction") {
      const inAll = sum((other) => other.place.kind === place.kind && other.place.address === place.address);
      assert.is(inAll, expected.get(place.address) ?? 0, describe(spot));
    } else if (place.kind === "block" && target.parsed.graph.unresolvedJumps.length === 0) {
      const isWayIn = (other: Spot) =>
        other.target === target && other.place.kind === "edge" && other.place.target === place.address;
      if (spots.some((other, row) => counts[row] === null && isWayIn(other))) continue;
      const isEntry = place.address === target.parsed.graph.entry;
      const ways = inFunction((other) =>
        other.kind === "edge" ? other.target === place.address : isEntry && other.kind === "entry",
      );
      assert.is(own, ways, `${describe(spot)}: as many ways in`);
    } else if (place.kind === "after-call") {
      assert.is(own, expected.get(place.address) ?? 0, describe(spot));
    }
  }
}
