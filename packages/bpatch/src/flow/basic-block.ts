import type { DominatorTree } from "@bpatch/parse";
import { sourceLinesOf } from "../debug/lines.js";
import type { BPatch_point } from "../image/point.js";
import { expectInstance } from "../library/arguments.js";
import { reporting } from "../library/errors.js";
import type { BPatch_edge } from "./edge.js";
import type { BPatch_flowGraph } from "./flow-graph.js";
import type { BPatch_instruction, InstructionFilter } from "./instruction.js";

/** The lines of one source file that a basic block was compiled from. */
export class BPatch_sourceBlock {
  /** @internal */
  constructor(
    private readonly file: string,
    private readonly lines: readonly number[],
  ) {}

  getSourceFile(): string {
    return this.file;
  }

  /** Ascending, each once. */
  getSourceLines(): number[] {
    return [...this.lines];
  }
}

/** Instructions that always run together. A call ends a block. */
export class BPatch_basicBlock {
  /** @internal */
  constructor(
    private readonly cfg: BPatch_flowGraph,
    private readonly number: number,
  ) {}

  getFlowGraph(): BPatch_flowGraph {
    return this.cfg;
  }

  getBlockNumber(): number {
    return this.number;
  }

  getStartAddress(): bigint {
    return BigInt(this.cfg.graph.start(this.number) + this.cfg.bias);
  }

  /** Just past its last byte. */
  getEndAddress(): bigint {
    return BigInt(this.cfg.graph.end(this.number) + this.cfg.bias);
  }

  getLastInsnAddress(): bigint {
    return BigInt(this.cfg.graph.last(this.number) + this.cfg.bias);
  }

  size(): number {
    return this.cfg.graph.end(this.number) - this.cfg.graph.start(this.number);
  }

  isEntryBlock(): boolean {
    return this.number === this.cfg.graph.entryBlock;
  }

  /** Whether it ends in a return or a tail call. */
  isExitBlock(): boolean {
    return ["return", "conditional-return", "tail-call", "conditional-tail-call"].includes(
      this.cfg.graph.ending(this.number),
    );
  }

  getSources(): BPatch_basicBlock[] {
    return this.blocks(this.cfg.graph.predecessors(this.number));
  }

  getTargets(): BPatch_basicBlock[] {
    return this.blocks(this.cfg.graph.successors(this.number));
  }

  getIncomingEdges(): BPatch_edge[] {
    return this.cfg.graph.edgesTo(this.number).map((edge) => this.cfg.edge(edge));
  }

  getOutgoingEdges(): BPatch_edge[] {
    return this.cfg.graph.edgesFrom(this.number).map((edge) => this.cfg.edge(edge));
  }

  /** Whether every path from the entry to the other block crosses this one. A block dominates itself. */
  dominates(other: BPatch_basicBlock): boolean {
    return this.isAbove(other, this.cfg.structure.dominators);
  }

  getImmediateDominator(): BPatch_basicBlock | null {
    return this.parentIn(this.cfg.structure.dominators);
  }

  getImmediateDominates(): BPatch_basicBlock[] {
    return this.blocks(this.cfg.structure.dominators.children(this.number));
  }

  /** This block comes first. */
  getAllDominates(): BPatch_basicBlock[] {
    return this.blocks(this.cfg.structure.dominators.dominatedBy(this.number));
  }

  /** Whether every path from the other block to an exit crosses this one. */
  postdominates(other: BPatch_basicBlock): boolean {
    return this.isAbove(other, this.cfg.structure.postDominators);
  }

  getImmediatePostDominator(): BPatch_basicBlock | null {
    return this.parentIn(this.cfg.structure.postDominators);
  }

  getImmediatePostDominates(): BPatch_basicBlock[] {
    return this.blocks(this.cfg.structure.postDominators.children(this.number));
  }

  getAllPostDominates(): BPatch_basicBlock[] {
    return this.blocks(this.cfg.structure.postDominators.dominatedBy(this.number));
  }

  /** One for each file that has lines in the block. Empty without debug information. */
  getSourceBlocks(): BPatch_sourceBlock[] {
    const { object } = this.cfg.getFunction();
    const addresses = this.cfg.graph.instructionAddresses(this.number);
    const linesByFile = new Map<string, Set<number>>();
    for (const { file, line } of reporting(() =>
      addresses.flatMap((address) => sourceLinesOf(object, address)),
    )) {
      linesByFile.set(file, (linesByFile.get(file) ?? new Set<number>()).add(line));
    }
    return Array.from(
      linesByFile,
      ([file, lines]) =>
        new BPatch_sourceBlock(
          file,
          [...lines].sort((a, b) => a - b),
        ),
    );
  }

  getInstructions(): BPatch_instruction[] {
    return this.cfg.graph.instructionAddresses(this.number).map((address) => this.cfg.instruction(address));
  }

  /** A point at each instruction that makes one of the given kinds of memory access, or that passes a test. */
  findPoint(filter: InstructionFilter): BPatch_point[] {
    return this.cfg.pointsIn([this], filter);
  }

  /** Reached each time the block is entered. */
  findEntryPoint(): BPatch_point {
    return this.cfg.getFunction().pointAt({ kind: "block", address: this.cfg.graph.start(this.number) });
  }

  /** Just before the jump, call or return that ends the block. If it ends in none, after its last instruction. */
  findExitPoint(): BPatch_point {
    const { graph } = this.cfg;
    const place = { address: graph.last(this.number), type: "locBasicBlockExit" } as const;
    const runsOn = graph.ending(this.number) === "fallthrough";
    const next = graph.edgesFrom(this.number).find(({ kind }) => kind === "fallthrough");
    return this.cfg
      .getFunction()
      .pointAt(
        runsOn
          ? { ...place, kind: "edge", target: next ? graph.start(next.target) : graph.end(this.number) }
          : { ...place, kind: "instruction" },
      );
  }

  private blocks(numbers: readonly number[]): BPatch_basicBlock[] {
    return numbers.map((number) => this.cfg.block(number));
  }

  private parentIn(tree: DominatorTree): BPatch_basicBlock | null {
    const parent = tree.immediateDominator(this.number);
    return parent === null ? null : this.cfg.block(parent);
  }

  private isAbove(other: BPatch_basicBlock, tree: DominatorTree): boolean {
    const { cfg, number } = expectInstance<BPatch_basicBlock>(other, BPatch_basicBlock, "the block");
    return cfg === this.cfg && tree.dominates(this.number, number);
  }
}
