import { depthFirst, type Digraph, NO_NODE, reversed } from "./digraph.js";
import type { DominatorTree } from "./dominators.js";

/** A natural loop: a head, and all that can return to it without leaving what it dominates. */
export class Loop {
  parent: Loop | null = null;
  /** The loops directly inside, in order of their heads. */
  readonly children: Loop[] = [];
  /** The blocks that are in no inner loop, ascending. */
  readonly ownBlocks: number[] = [];
  /** @internal The loops numbered from `first` to `last` are this one and those inside it. */
  first = 0;
  /** @internal */
  last = 0;

  /** @internal */
  constructor(
    private readonly forest: LoopForest,
    readonly head: number,
    /** The sources of its back edges, ascending. Cycles that share a head are one loop. */
    readonly latches: readonly number[],
  ) {}

  /** Every loop inside it at any depth, each before its own inner loops. */
  get descendants(): Loop[] {
    return this.forest.all.slice(this.first + 1, this.last + 1);
  }

  /** Its blocks and those of its inner loops, ascending. */
  get blocks(): number[] {
    return [this, ...this.descendants].flatMap((loop) => loop.ownBlocks).sort((a, b) => a - b);
  }

  /** Whether `other` is this loop or lies inside it. */
  encloses(other: Loop): boolean {
    return other.forest === this.forest && other.first >= this.first && other.first <= this.last;
  }

  contains(block: number): boolean {
    const innermost = this.forest.innermost(block);
    return innermost !== null && this.encloses(innermost);
  }
}

/** A graph's natural loops. A cycle with several ways in is none, though it may hold some and lie in one. */
export class LoopForest {
  /** In order of their heads. */
  readonly outermost: Loop[] = [];
  /** Each before its inner loops. */
  readonly all: Loop[] = [];
  /** Whether every cycle runs through the head of a loop that contains it. */
  readonly isReducible: boolean;
  private readonly loopOf: (Loop | null)[];

  /** Every node has to be reachable from `entry`. */
  constructor(graph: Digraph, entry: number, dominators: DominatorTree) {
    this.loopOf = graph.map(() => null);
    this.findLoops(reversed(graph), dominators);
    this.loopOf.forEach((loop, block) => {
      loop?.ownBlocks.push(block);
      if (loop?.head === block) (loop.parent?.children ?? this.outermost).push(loop);
    });
    this.numberLoops();

    const finished = new Int32Array(graph.length);
    depthFirst(graph, [entry]).postorder.forEach((node, time) => (finished[node] = time));
    this.isReducible = graph.every((targets, source) =>
      targets.every((target) => finished[target] < finished[source] || dominators.dominates(target, source)),
    );
  }

  innermost(block: number): Loop | null {
    return this.loopOf[block] ?? null;
  }

  /** Inner loops come first, and each then stands as its head alone, so no block is walked twice. */
  private findLoops(sources: Digraph, dominators: DominatorTree): void {
    const absorbedBy = new Int32Array(sources.length).fill(NO_NODE);
    const standIn = (block: number) => {
      let top = block;
      while (absorbedBy[top] !== NO_NODE) top = absorbedBy[top];
      for (let at = block; at !== top;) {
        const next = absorbedBy[at];
        absorbedBy[at] = top;
        at = next;
      }
      return top;
    };

    for (const head of dominators.preorder.toReversed()) {
      const latches = sources[head].filter((source) => dominators.dominates(head, source));
      if (latches.length === 0) continue;
      const loop = (this.loopOf[head] = new Loop(this, head, latches));
      const pending = [...latches];
      for (let next = pending.pop(); next !== undefined; next = pending.pop()) {
        const block = standIn(next);
        if (block === head) continue;
        absorbedBy[block] = head;
        const inner = this.loopOf[block];
        if (inner) inner.parent = loop;
        else this.loopOf[block] = loop;
        for (const source of sources[block]) pending.push(source);
      }
    }
  }

  private numberLoops(): void {
    const pending = this.outermost.toReversed();
    for (let loop = pending.pop(); loop; loop = pending.pop()) {
      loop.first = this.all.push(loop) - 1;
      for (const child of loop.children.toReversed()) pending.push(child);
    }
    for (const loop of this.all.toReversed()) loop.last = loop.children.at(-1)?.last ?? loop.first;
  }
}
