import type { FlowGraph } from "../flow/flow-graph.js";
import { type Digraph, missingRoots, reversed } from "./digraph.js";
import { DominatorTree, postDominatorTree } from "./dominators.js";
import { LoopForest } from "./loops.js";

/** The dominators, loops and control dependences of a flow graph's blocks, each worked out on first use. */
export class FlowStructure {
  /**
   * @internal Each block's successors. Code that only an unresolved jump can reach is joined to the entry,
   * which is all that is sure to come before it.
   */
  readonly connected: Digraph;
  private readonly successors: Digraph;
  private knownDominators?: DominatorTree;
  private knownPostDominators?: DominatorTree;
  private knownLoops?: LoopForest;
  private knownControllers?: Digraph;

  constructor(readonly graph: FlowGraph) {
    const { blockCount, entryBlock } = graph;
    const successors = Array.from({ length: blockCount }, (_, block) => graph.successors(block));
    this.successors = successors;
    this.connected = successors.with(entryBlock, [
      ...successors[entryBlock],
      ...missingRoots(successors, [entryBlock]),
    ]);
  }

  get dominators(): DominatorTree {
    return (this.knownDominators ??= new DominatorTree(this.connected, [this.graph.entryBlock]));
  }

  /** Over the paths that end in a return or a tail call: a way to `abort` does not count. */
  get postDominators(): DominatorTree {
    return (this.knownPostDominators ??= postDominatorTree(this.successors, this.waysOut()));
  }

  get loops(): LoopForest {
    return (this.knownLoops ??= new LoopForest(this.connected, this.graph.entryBlock, this.dominators));
  }

  /** The blocks whose last instruction decides whether this one runs, ascending. */
  controllers(block: number): readonly number[] {
    return (this.knownControllers ??= controlDependences(this.successors, this.waysOut()))[block];
  }

  private waysOut(): number[] {
    const { graph } = this;
    const unresolved = [...this.successors.keys()].filter(
      (block) => graph.ending(block) === "unresolved-jump",
    );
    return [...graph.exits.map(({ block }) => block), ...unresolved];
  }
}

/**
 * For each node, the branches that have one way which must lead to it and another which need not.
 * Dead ends and endless loops count as exits here, so what follows `if (x) abort();` depends on the test.
 */
export function controlDependences(graph: Digraph, exits: readonly number[]): Digraph {
  const backward = reversed(graph);
  const isExit = new Set(exits);
  const isBranch = (node: number) => graph[node].length + (isExit.has(node) ? 1 : 0) > 1;
  const tree = new DominatorTree(backward, [...exits, ...missingRoots(backward, exits)]);
  return tree.frontiers().map((branches) => branches.filter(isBranch));
}
