import type { FlowGraph } from "../flow/flow-graph.js";

/**
 * Each block's successors, for data flow. Jumps through one table lead to one extra node, numbered after the
 * blocks, and that to the targets: n jumps to n labels then make 2n edges rather than n².
 */
export function successorLists(graph: FlowGraph): number[][] {
  const lists = Array.from({ length: graph.blockCount }, (_, block) =>
    graph.ending(block) === "jump-table" ? [] : graph.successors(block),
  );
  const hubs = new Map<readonly number[], number>();
  for (const { address, targets } of graph.jumpTables) {
    const block = graph.blockOfInstruction(address);
    let hub = hubs.get(targets);
    if (hub === undefined) hubs.set(targets, (hub = lists.push(graph.successors(block)) - 1));
    lists[block].push(hub);
  }
  return lists;
}
