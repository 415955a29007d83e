import { type Edge, type FlowGraph, FlowStructure, type Loop } from "@bpatch/parse";
import type { BPatch_function } from "../image/function.js";
import type { BPatch_point } from "../image/point.js";
import type { BPatch_procedureLocation } from "../image/point-kinds.js";
import { type AddressLike, expectInstance, expectOneOf, toAddress } from "../library/arguments.js";
import { fail, reporting } from "../library/errors.js";
import { BPatch_basicBlock } from "./basic-block.js";
import { Dependences } from "./dependence.js";
import { BPatch_edge } from "./edge.js";
import { type InstructionFilter, BPatch_instruction, instructionTest } from "./instruction.js";
import { BPatch_basicBlockLoop } from "./loop.js";
import { LOOP_LOCATIONS, loopPoints } from "./loop-points.js";
import { BPatch_loopTreeNode } from "./loop-tree.js";

function remembered<K, V>(known: Map<K, V>, key: K, make: () => V): V {
  let value = known.get(key);
  if (value === undefined) known.set(key, (value = make()));
  return value;
}

/** The control flow of one function. Each block, edge, loop and instruction has one object, so `===` compares them. */
export class BPatch_flowGraph {
  /** @internal */
  readonly graph: FlowGraph;
  private readonly blocks = new Map<number, BPatch_basicBlock>();
  private readonly edges = new Map<string, BPatch_edge>();
  private readonly loops = new Map<Loop, BPatch_basicBlockLoop>();
  private readonly instructions = new Map<number, BPatch_instruction>();
  private knownStructure?: FlowStructure;
  private knownDependences?: Dependences;
  private tree?: BPatch_loopTreeNode;

  /** @internal */
  constructor(private readonly fn: BPatch_function) {
    this.graph = fn.parsed.graph;
  }

  getFunction(): BPatch_function {
    return this.fn;
  }

  /** Whether the function calls through a pointer. */
  containsDynamicCallsites(): boolean {
    return this.fn.findPoint("subroutine").some((point) => point.isDynamic());
  }

  /** In order of address, which is also the order of their numbers. */
  getAllBasicBlocks(): BPatch_basicBlock[] {
    return Array.from({ length: this.graph.blockCount }, (_, number) => this.block(number));
  }

  getEntryBasicBlock(): BPatch_basicBlock[] {
    return [this.block(this.graph.entryBlock)];
  }

  /** The blocks that end in a return or a tail call. */
  getExitBasicBlock(): BPatch_basicBlock[] {
    return this.graph.exits.map(({ block }) => this.block(block));
  }

  findBlockByAddr(address: AddressLike): BPatch_basicBlock | null {
    const number = this.graph.blockContaining(toAddress(address) - this.bias);
    return number < 0 ? null : this.block(number);
  }

  /** Every natural loop, each before those inside it. A cycle with several ways in is no loop. */
  getLoops(): BPatch_basicBlockLoop[] {
    return this.structure.loops.all.map((loop) => this.loop(loop));
  }

  getOuterLoops(): BPatch_basicBlockLoop[] {
    return this.structure.loops.outermost.map((loop) => this.loop(loop));
  }

  getLoopTree(): BPatch_loopTreeNode {
    return (this.tree ??= new BPatch_loopTreeNode(this, null, "loop"));
  }

  /** The points at which a loop is entered or left, or one of its iterations starts or ends. */
  findLoopInstPoints(location: BPatch_procedureLocation, loop: BPatch_basicBlockLoop): BPatch_point[] {
    const type = expectOneOf(location, LOOP_LOCATIONS, "the location");
    if (expectInstance(loop, BPatch_basicBlockLoop, "the loop").getFlowGraph() !== this) {
      fail("badArgument", `the loop is not in ${this.fn.getName()}`);
    }
    const specs = reporting(() => loopPoints(this.graph, loop.loop, type));
    return [
      ...new Set(
        specs.map((spec) => this.fn.pointAt({ ...spec, type, loop: this.graph.start(loop.loop.head) })),
      ),
    ];
  }

  /** @internal The points before the instructions of some blocks that pass a filter. */
  pointsIn(blocks: readonly BPatch_basicBlock[], filter: InstructionFilter): BPatch_point[] {
    const accepts = instructionTest(filter);
    return blocks
      .flatMap((block) => block.getInstructions().filter(accepts))
      .map((each) => each.getInstPoint());
  }

  /** @internal What to add to a link-time address. */
  get bias(): number {
    return this.fn.object.mapped.bias;
  }

  /** @internal */
  get structure(): FlowStructure {
    return (this.knownStructure ??= new FlowStructure(this.graph));
  }

  /** @internal */
  get dependences(): Dependences {
    return (this.knownDependences ??= new Dependences(this));
  }

  /** @internal */
  block(number: number): BPatch_basicBlock {
    return remembered(this.blocks, number, () => new BPatch_basicBlock(this, number));
  }

  /** @internal */
  edge(edge: Edge): BPatch_edge {
    return remembered(
      this.edges,
      `${edge.source} ${edge.target} ${edge.kind}`,
      () => new BPatch_edge(this, edge),
    );
  }

  /** @internal */
  loop(loop: Loop): BPatch_basicBlockLoop {
    return remembered(this.loops, loop, () => new BPatch_basicBlockLoop(this, loop));
  }

  /** @internal By the link-time address of its head. */
  loopAt(head: number): BPatch_basicBlockLoop | null {
    const loop = this.structure.loops.innermost(this.graph.blockAt(head));
    return loop && this.loop(loop);
  }

  /** @internal By its link-time address. */
  instruction(address: number): BPatch_instruction {
    return remembered(this.instructions, address, () => new BPatch_instruction(this, address));
  }
}
