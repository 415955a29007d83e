/** For each node, numbered from 0, the nodes that its edges lead to. */
export type Digraph = readonly (readonly number[])[];

export const NO_NODE = -1;

export function reversed(graph: Digraph): number[][] {
  const reverse = graph.map((): number[] => []);
  graph.forEach((targets, source) => targets.forEach((target) => reverse[target].push(source)));
  return reverse;
}

export interface Search {
  readonly preorder: number[];
  readonly postorder: number[];
  /** The node from which each was first reached, or `NO_NODE`. */
  readonly parent: Int32Array;
}

/** Searches from each root in turn, with a stack of its own: a chain of blocks can be longer than Node's. */
export function depthFirst(graph: Digraph, roots: Iterable<number>): Search {
  const preorder: number[] = [];
  const postorder: number[] = [];
  const parent = new Int32Array(graph.length).fill(NO_NODE);
  const nextEdge = new Int32Array(graph.length).fill(-1);
  const enter = (node: number) => {
    nextEdge[node] = 0;
    preorder.push(node);
    return node;
  };
  for (const root of roots) {
    if (nextEdge[root] >= 0) continue;
    for (let node = enter(root); node !== NO_NODE;) {
      if (nextEdge[node] === graph[node].length) {
        postorder.push(node);
        node = parent[node];
        continue;
      }
      const target = graph[node][nextEdge[node]++];
      if (nextEdge[target] >= 0) continue;
      parent[target] = node;
      node = enter(target);
    }
  }
  return { preorder, postorder, parent };
}

/** The fewest further roots from which, with `roots`, every node can be reached. */
export function missingRoots(graph: Digraph, roots: readonly number[]): number[] {
  // Of the nodes left, the one that a search finishes last has no way in from outside its own cycle.
  const candidates = depthFirst(graph, graph.keys()).postorder.reverse();
  const { preorder, parent } = depthFirst(graph, [...roots, ...candidates]);
  const given = new Set(roots);
  return preorder.filter((node) => parent[node] === NO_NODE && !given.has(node));
}
