import { type Loop, loopEdges } from "@bpatch/parse";
import { type AddressLike, expectInstance } from "../library/arguments.js";
import { BPatch_basicBlock } from "./basic-block.js";
import type { BPatch_edge } from "./edge.js";
import type { BPatch_flowGraph } from "./flow-graph.js";

/** A natural loop. Cycles that share a head are one loop. */
export class BPatch_basicBlockLoop {
  /** @internal */
  constructor(
    private readonly cfg: BPatch_flowGraph,
    /** @internal */ readonly loop: Loop,
  ) {}

  getFlowGraph(): BPatch_flowGraph {
    return this.cfg;
  }

  getLoopHead(): BPatch_basicBlock {
    return this.cfg.block(this.loop.head);
  }

  /** The last of `getBackEdges`. */
  getBackEdge(): BPatch_edge {
    const edges = this.getBackEdges();
    return edges[edges.length - 1];
  }

  /** The edges that lead from inside the loop to its head, in order of address. */
  getBackEdges(): BPatch_edge[] {
    return loopEdges(this.cfg.graph, this.loop).back.map((edge) => this.cfg.edge(edge));
  }

  /** The loops inside it, at any depth. */
  getContainedLoops(): BPatch_basicBlockLoop[] {
    return this.loop.descendants.map((loop) => this.cfg.loop(loop));
  }

  /** The loops directly inside it. */
  getOuterLoops(): BPatch_basicBlockLoop[] {
    return this.loop.children.map((loop) => this.cfg.loop(loop));
  }

  getLoopBasicBlocks(): BPatch_basicBlock[] {
    return this.loop.blocks.map((number) => this.cfg.block(number));
  }

  /** Those that are in no inner loop. */
  getLoopBasicBlocksExclusive(): BPatch_basicBlock[] {
    return this.loop.ownBlocks.map((number) => this.cfg.block(number));
  }

  /** Whether it lies inside the other loop. */
  hasAncestor(other: BPatch_basicBlockLoop): boolean {
    const { loop } = expectInstance<BPatch_basicBlockLoop>(other, BPatch_basicBlockLoop, "the loop");
    return loop !== this.loop && loop.encloses(this.loop);
  }

  hasBlock(block: BPatch_basicBlock): boolean {
    const isHere = expectInstance(block, BPatch_basicBlock, "the block").getFlowGraph() === this.cfg;
    return isHere && this.loop.contains(block.getBlockNumber());
  }

  hasBlockExclusive(block: BPatch_basicBlock): boolean {
    return this.hasBlock(block) && this.cfg.structure.loops.innermost(block.getBlockNumber()) === this.loop;
  }

  /** Whether the address is in the loop but in no inner loop. */
  containsAddress(address: AddressLike): boolean {
    const block = this.cfg.findBlockByAddr(address);
    return block !== null && this.hasBlockExclusive(block);
  }

  containsAddressInclusive(address: AddressLike): boolean {
    const block = this.cfg.findBlockByAddr(address);
    return block !== null && this.hasBlock(block);
  }
}
