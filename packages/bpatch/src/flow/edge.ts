import type { Edge, EdgeKind, FlowGraph } from "@bpatch/parse";
import type { BPatch_point, PointSpec } from "../image/point.js";
import type { BPatch_basicBlock } from "./basic-block.js";
import type { BPatch_flowGraph } from "./flow-graph.js";

export const CondJumpTaken = "CondJumpTaken";
export const CondJumpNottaken = "CondJumpNottaken";
export const UncondJump = "UncondJump";
export const NonJump = "NonJump";
export type BPatch_edgeType =
  typeof CondJumpTaken | typeof CondJumpNottaken | typeof UncondJump | typeof NonJump;

const TYPES: Record<EdgeKind, BPatch_edgeType> = {
  taken: CondJumpTaken,
  "not-taken": CondJumpNottaken,
  jump: UncondJump,
  indirect: UncondJump,
  fallthrough: NonJump,
  "call-return": NonJump,
  exception: NonJump,
};

export function specOfEdge(graph: FlowGraph, { source, target }: Edge): PointSpec {
  return { kind: "edge", address: graph.last(source), target: graph.start(target) };
}

/** A way from one block to another. */
export class BPatch_edge {
  /** @internal */
  constructor(
    private readonly cfg: BPatch_flowGraph,
    private readonly edge: Edge,
  ) {}

  getFlowGraph(): BPatch_flowGraph {
    return this.cfg;
  }

  /** Reached only when control goes this way. */
  getPoint(): BPatch_point {
    return this.cfg.getFunction().pointAt(specOfEdge(this.cfg.graph, this.edge));
  }

  getType(): BPatch_edgeType {
    return TYPES[this.edge.kind];
  }

  /** Finer than the type: it also tells a jump table's edges, a call's return and an exception's landing. */
  getKind(): EdgeKind {
    return this.edge.kind;
  }

  getSource(): BPatch_basicBlock {
    return this.cfg.block(this.edge.source);
  }

  getTarget(): BPatch_basicBlock {
    return this.cfg.block(this.edge.target);
  }
}
