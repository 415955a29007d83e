import { depthFirst, type Digraph, missingRoots, NO_NODE, reversed } from "./digraph.js";

/** Which nodes lie on every path from the roots to which others. A node dominates itself. */
export class DominatorTree {
  private readonly parents: Int32Array;
  private readonly childLists: number[][];
  /** The nodes, each followed by all that it dominates. */
  readonly preorder: readonly number[];
  private readonly position: Int32Array;
  private readonly subtreeSize: Int32Array;

  /** A node that no root reaches dominates only itself, and nothing else dominates it. */
  constructor(
    private readonly graph: Digraph,
    roots: readonly number[],
  ) {
    const { length } = graph;
    const parents = immediateDominators([...graph, roots], length);
    this.parents = parents.subarray(0, length).map((parent) => (parent === length ? NO_NODE : parent));
    this.childLists = graph.map(() => []);
    const tops: number[] = [];
    this.parents.forEach((parent, node) => (parent === NO_NODE ? tops : this.childLists[parent]).push(node));

    const { preorder, postorder } = depthFirst(this.childLists, tops);
    this.preorder = preorder;
    this.position = new Int32Array(length);
    preorder.forEach((node, position) => (this.position[node] = position));
    this.subtreeSize = new Int32Array(length).fill(1);
    for (const node of postorder) {
      if (this.parents[node] !== NO_NODE) this.subtreeSize[this.parents[node]] += this.subtreeSize[node];
    }
  }

  dominates(node: number, other: number): boolean {
    const distance = this.position[other] - this.position[node];
    return distance >= 0 && distance < this.subtreeSize[node];
  }

  /** The nearest other node that dominates this one. */
  immediateDominator(node: number): number | null {
    return this.parents[node] === NO_NODE ? null : this.parents[node];
  }

  /** The nodes whose immediate dominator this is, ascending. */
  children(node: number): readonly number[] {
    return this.childLists[node];
  }

  /** The node, and then all others that it dominates. */
  dominatedBy(node: number): number[] {
    return this.preorder.slice(this.position[node], this.position[node] + this.subtreeSize[node]);
  }

  /** For each node, where its dominance ends: the nodes that it leads to and does not strictly dominate. */
  frontiers(): number[][] {
    const frontiers = this.graph.map((): number[] => []);
    reversed(this.graph).forEach((sources, node) => {
      for (const source of sources) {
        for (let at = source; at !== this.parents[node] && at !== NO_NODE; at = this.parents[at]) {
          if (frontiers[at].at(-1) === node) break;
          frontiers[at].push(node);
        }
      }
    });
    return frontiers;
  }
}

/**
 * Which nodes lie on every path from which others to an exit. Paths that reach no exit are left out of account,
 * except for nodes that have no other: for those, a dead end or an endless loop serves as the exit.
 */
export function postDominatorTree(graph: Digraph, exits: readonly number[]): DominatorTree {
  const backward = reversed(graph);
  const reachesExit = new Set(depthFirst(backward, exits).preorder);
  const kept = backward.map((sources, node) =>
    reachesExit.has(node) ? sources : sources.filter((source) => !reachesExit.has(source)),
  );
  return new DominatorTree(kept, [...exits, ...missingRoots(kept, exits)]);
}

/** Lengauer and Tarjan's algorithm with path compression, on preorder numbers. */
function immediateDominators(graph: Digraph, root: number): Int32Array {
  const { preorder, parent } = depthFirst(graph, [root]);
  const numberOf = new Int32Array(graph.length).fill(NO_NODE);
  preorder.forEach((node, number) => (numberOf[node] = number));
  const sources = reversed(graph);

  const semi = Int32Array.from(preorder.keys());
  const best = semi.slice();
  const ancestor = new Int32Array(preorder.length).fill(NO_NODE);
  const dominator = new Int32Array(preorder.length);
  const buckets = preorder.map((): number[] => []);
  const path: number[] = [];

  /** The node with the least semidominator on the way up from `from`, among those linked so far. */
  const evaluate = (from: number): number => {
    for (let at = from; ancestor[at] !== NO_NODE && ancestor[ancestor[at]] !== NO_NODE; at = ancestor[at]) {
      path.push(at);
    }
    for (let at = path.pop(); at !== undefined; at = path.pop()) {
      const above = ancestor[at];
      if (semi[best[above]] < semi[best[at]]) best[at] = best[above];
      ancestor[at] = ancestor[above];
    }
    return best[from];
  };

  for (let number = preorder.length - 1; number > 0; number--) {
    for (const source of sources[preorder[number]]) {
      if (numberOf[source] !== NO_NODE)
        semi[number] = Math.min(semi[number], semi[evaluate(numberOf[source])]);
    }
    buckets[semi[number]].push(number);
    const above = (ancestor[number] = numberOf[parent[preorder[number]]]);
    for (const waiting of buckets[above].splice(0)) {
      const least = evaluate(waiting);
      dominator[waiting] = semi[least] < semi[waiting] ? least : above;
    }
  }

  const result = new Int32Array(graph.length).fill(NO_NODE);
  for (let number = 1; number < preorder.length; number++) {
    if (dominator[number] !== semi[number]) dominator[number] = dominator[dominator[number]];
    result[preorder[number]] = preorder[dominator[number]];
  }
  return result;
}
