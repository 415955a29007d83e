import { depthFirst, type Digraph, NO_NODE } from "./digraph.js";
import type { DominatorTree } from "./dominators.js";

/** What one step does to numbered locations. It reads before it writes. */
export interface Effects {
  readonly reads: readonly number[];
  /** Locations that it may change, leaving the earlier value possible. */
  readonly mayDefine: readonly number[];
  readonly defines: readonly number[];
  /** Locations left holding nothing that a program can use. */
  readonly destroys: readonly number[];
}

/**
 * Links each step to the definitions that reach its reads. Steps are numbered through the blocks in order.
 *
 * The result has a node for each step, and after them nodes that only merge values, as in SSA form: a step
 * depends on the steps that it reaches through merges alone. Listing those outright would be quadratic.
 */
export function linkDefinitions(
  blocks: readonly (readonly Effects[])[],
  graph: Digraph,
  dominators: DominatorTree,
): number[][] {
  const links: number[][] = [];
  const firstStep: number[] = [];
  for (const steps of blocks) {
    firstStep.push(links.length);
    steps.forEach(() => links.push([]));
  }
  const merges = placeMerges(blocks, dominators.frontiers(), () => links.push([]) - 1);

  const current: number[] = [];
  const link = (node: number, location: number) => {
    const value = current[location] ?? NO_NODE;
    if (value !== NO_NODE) links[node].push(value);
  };
  // What each open block of the dominator tree replaced, to be put back on leaving it.
  const open: { block: number; replaced: Map<number, number> }[] = [];

  for (const block of dominators.preorder) {
    for (let top = open.at(-1); top && !dominators.dominates(top.block, block); top = open.at(-1)) {
      for (const [location, value] of top.replaced) current[location] = value;
      open.pop();
    }
    const replaced = new Map<number, number>();
    open.push({ block, replaced });
    const define = (location: number, value: number) => {
      if (!replaced.has(location)) replaced.set(location, current[location] ?? NO_NODE);
      current[location] = value;
    };

    for (const [location, merge] of merges[block]) define(location, merge);
    blocks[block].forEach(({ reads, mayDefine, defines, destroys }, position) => {
      const step = firstStep[block] + position;
      for (const location of reads) link(step, location);
      for (const location of mayDefine) {
        const either = links.push([step]) - 1;
        link(either, location);
        define(location, either);
      }
      for (const location of destroys) define(location, NO_NODE);
      for (const location of defines) define(location, step);
    });
    for (const successor of graph[block])
      for (const [location, merge] of merges[successor]) link(merge, location);
  }
  return links;
}

/** For each block, the locations whose values merge at its start, with a new node for each. */
function placeMerges(blocks: readonly (readonly Effects[])[], frontiers: Digraph, newNode: () => number) {
  const writers = new Map<number, number[]>();
  for (const steps of blocks)
    for (const { reads } of steps) for (const location of reads) writers.set(location, []);
  blocks.forEach((steps, block) => {
    for (const { mayDefine, defines, destroys } of steps) {
      for (const location of [...mayDefine, ...defines, ...destroys]) writers.get(location)?.push(block);
    }
  });

  const merges = blocks.map(() => new Map<number, number>());
  for (const [location, pending] of writers) {
    for (let block = pending.pop(); block !== undefined; block = pending.pop()) {
      for (const join of frontiers[block]) {
        if (merges[join].has(location)) continue;
        merges[join].set(location, newNode());
        pending.push(join);
      }
    }
  }
  return merges;
}

/** The steps that `step` leads to through merge nodes alone, ascending. */
export function linkedSteps(links: Digraph, stepCount: number, step: number): number[] {
  const seen = new Set(links[step]);
  for (const node of seen) if (node >= stepCount) for (const next of links[node]) seen.add(next);
  return [...seen].filter((node) => node < stepCount).sort((a, b) => a - b);
}

/** `step` and all the steps that it leads to, ascending. */
export function reachedSteps(links: Digraph, stepCount: number, step: number): number[] {
  return depthFirst(links, [step])
    .preorder.filter((node) => node < stepCount)
    .sort((a, b) => a - b);
}
