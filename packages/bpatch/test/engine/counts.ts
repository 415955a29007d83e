import * as assert from "uvu/assert";
import { describe, type Spot } from "./support.js";

/** Checks the counts of all places against each other, and against how often another tool saw each instruction run. */
export function checkCounts(
  spots: readonly Spot[],
  counts: readonly (number | null)[],
  expected: Map<number, number>,
) {
  const sum = (matches: (spot: Spot) => boolean) =>
    spots.reduce((total, spot, row) => total + (matches(spot) ? counts[row]! : 0), 0);
  assert.ok(expected.size > 300);
  for (const spot of spots) {
    const { place, target } = spot;
    const own = sum((other) => other === spot);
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
      const isEntry = place.address === target.parsed.address;
      const ways = inFunction((other) =>
        other.kind === "edge" ? other.target === place.address : isEntry && other.kind === "entry",
      );
      assert.is(own, ways, `${describe(spot)}: as many ways in`);
    } else if (place.kind === "after-call") {
      assert.is(own, expected.get(place.address) ?? 0, describe(spot));
    }
  }
}
