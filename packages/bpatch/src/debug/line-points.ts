import type { BPatch_object } from "../image/object.js";
import type { BPatch_point } from "../image/point.js";

function pointsAt(object: BPatch_object, addresses: readonly bigint[]): BPatch_point[] {
  const { code } = object.mapped;
  // A function's first line may start at an outer entry, which only leads to the one that all its callers pass.
  const inGraph = (address: number) => {
    const parsed = code.functionContaining(address);
    return parsed?.address === address ? parsed.graph.entry : address;
  };
  return [...new Set(addresses.map((address) => inGraph(Number(address))))]
    .sort((a, b) => a - b)
    .flatMap((address) => {
      const parsed = code.functionContaining(address);
      if (!parsed || parsed.graph.blockOfInstruction(address) < 0) return [];
      return object.functionAt(parsed.address).pointAt({ kind: "instruction", address });
    });
}

/**
 * A line is often marked several times over, as a loop's header is. A mark is left out if the one before it,
 * in the same copy of the source, is bound to have run just before, so that one pass over the line is one hit.
 */
export function linePoints(object: BPatch_object, file: string, line: number): BPatch_point[] {
  const rows = object.debug((info) => info.findLines(file, line)) ?? [];
  const starts = rows.filter((row) => row.isStatement).map((row) => row.start);
  const copyOf = (address: number) => object.debug((info) => info.inlinedAt(address).at(0));
  const isOnLine = (address: number) => rows.some((row) => row.start <= address && address < row.end);

  const follows = (earlier: BPatch_point, later: BPatch_point) => {
    if (earlier.fn !== later.fn || copyOf(earlier.linkAddress) !== copyOf(later.linkAddress)) return false;
    const { graph } = later.fn.parsed;
    const first = graph.blockOfInstruction(earlier.linkAddress);
    let block = graph.blockOfInstruction(later.linkAddress);
    for (let steps = 0; block !== first && steps < rows.length + 64; steps++) {
      const [from, ...others] = graph.predecessors(block);
      const continues = from !== undefined && (graph.ending(from) === "call" || isOnLine(graph.last(from)));
      if (!continues || !others.every((other) => isOnLine(graph.last(other)) && other < block)) return false;
      block = from;
    }
    return block === first;
  };
  const points = pointsAt(object, starts);
  return points.filter((point, at) => at === 0 || !follows(points[at - 1], point));
}

export function inlinedPoints(object: BPatch_object, name: string): BPatch_point[] {
  const copies = object.debug((info) => info.findInlined(name)) ?? [];
  return pointsAt(
    object,
    copies.map(({ entry }) => entry),
  );
}
