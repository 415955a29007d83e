import { edgePastTest, type FlowGraph, type Loop, loopEdges } from "@bpatch/parse";
import type { PointSpec } from "../image/point.js";
import { specOfEdge } from "./edge.js";

export const LOOP_LOCATIONS = ["locLoopEntry", "locLoopExit", "locLoopStartIter", "locLoopEndIter"] as const;

/** Where a loop's snippets go. Each entry is matched by an exit and each start by an end, unless a call never returns. */
export function loopPoints(
  graph: FlowGraph,
  loop: Loop,
  location: (typeof LOOP_LOCATIONS)[number],
): PointSpec[] {
  const { entering, back, leaving } = loopEdges(graph, loop);
  const along = (edges: typeof back) => edges.map((edge) => specOfEdge(graph, edge));
  const tailCalls = graph.exits
    .filter(({ block }) => loop.contains(block))
    .map(({ address }): PointSpec => ({ kind: "exit", address }));
  const intoBody = edgePastTest(graph, loop);
  switch (location) {
    case "locLoopEntry":
      return loop.head === graph.entryBlock ? [{ kind: "entry" }, ...along(entering)] : along(entering);
    case "locLoopExit":
      return [...along(leaving), ...tailCalls];
    case "locLoopStartIter":
      return intoBody ? along([intoBody]) : [{ kind: "block", address: graph.start(loop.head) }];
    case "locLoopEndIter":
      return [
        ...along([...back, ...leaving.filter(({ source }) => !intoBody || source !== loop.head)]),
        ...tailCalls,
      ];
  }
}
