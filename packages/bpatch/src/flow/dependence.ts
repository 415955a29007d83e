import { type DependenceGraph, type DependenceGraphs, dependenceGraphs } from "@bpatch/parse";
import { expectInstance, expectItems } from "../library/arguments.js";
import { reporting } from "../library/errors.js";
import type { BPatch_flowGraph } from "./flow-graph.js";
import { BPatch_instruction } from "./instruction.js";

/** The target depends on the source. */
export class BPatch_dependenceGraphEdge {
  constructor(
    private readonly source: BPatch_dependenceGraphNode,
    private readonly target: BPatch_dependenceGraphNode,
  ) {}

  getSource(): BPatch_dependenceGraphNode {
    return this.source;
  }

  getTarget(): BPatch_dependenceGraphNode {
    return this.target;
  }
}

/** An instruction in a dependence graph or a slice. Its predecessors are what it depends on. */
export class BPatch_dependenceGraphNode {
  private readonly given: Record<Direction, BPatch_dependenceGraphNode[]>;

  constructor(
    private readonly instruction: BPatch_instruction,
    predecessors: Iterable<BPatch_dependenceGraphNode> = [],
    successors: Iterable<BPatch_dependenceGraphNode> = [],
  ) {
    expectInstance(instruction, BPatch_instruction, "the instruction");
    this.given = {
      predecessors: expectItems(predecessors, "the predecessors"),
      successors: expectItems(successors, "the successors"),
    };
  }

  getBPInstruction(): BPatch_instruction {
    return this.instruction;
  }

  getIncomingEdges(): BPatch_dependenceGraphEdge[] {
    return this.neighbours("predecessors").map((source) => new BPatch_dependenceGraphEdge(source, this));
  }

  getOutgoingEdges(): BPatch_dependenceGraphEdge[] {
    return this.neighbours("successors").map((target) => new BPatch_dependenceGraphEdge(this, target));
  }

  /** Whether the other node depends directly on this one. */
  isImmSuccessor(other: BPatch_dependenceGraphNode): boolean {
    return this.neighbours("successors").includes(other);
  }

  /** Whether this node depends directly on the other. */
  isImmPredecessor(other: BPatch_dependenceGraphNode): boolean {
    return this.neighbours("predecessors").includes(other);
  }

  protected neighbours(direction: Direction): BPatch_dependenceGraphNode[] {
    return this.given[direction];
  }
}

type Direction = "predecessors" | "successors";

/** A node whose neighbours are looked up when they are asked for. */
class AnalysedNode extends BPatch_dependenceGraphNode {
  constructor(
    private readonly view: View,
    instruction: BPatch_instruction,
  ) {
    super(instruction);
  }

  protected override neighbours(direction: Direction): BPatch_dependenceGraphNode[] {
    return this.view.neighbours(this.getBPInstruction().linkAddress, direction);
  }
}

/** The nodes of one graph, or of the part of it that is in a slice. */
class View {
  private readonly nodes = new Map<number, AnalysedNode>();

  constructor(
    private readonly cfg: BPatch_flowGraph,
    private readonly graph: DependenceGraph,
    private readonly slice: ReadonlySet<number> | null,
  ) {}

  node(address: number): BPatch_dependenceGraphNode {
    let node = this.nodes.get(address);
    if (!node) this.nodes.set(address, (node = new AnalysedNode(this, this.cfg.instruction(address))));
    return node;
  }

  neighbours(address: number, direction: Direction): BPatch_dependenceGraphNode[] {
    const found = this.graph[direction](address).filter((each) => this.slice?.has(each) ?? true);
    return found.map((each) => this.node(each));
  }
}

/** One function's dependence graphs. */
export class Dependences {
  private known?: DependenceGraphs;
  private readonly views: Partial<Record<keyof DependenceGraphs, View>> = {};

  constructor(private readonly cfg: BPatch_flowGraph) {}

  /** Null if the instruction is another function's. */
  node(
    kind: keyof DependenceGraphs | "slice",
    instruction: BPatch_instruction,
  ): BPatch_dependenceGraphNode | null {
    const { cfg, linkAddress } = expectInstance(instruction, BPatch_instruction, "the instruction");
    if (cfg !== this.cfg) return null;
    const graphs = (this.known ??= reporting(() =>
      dependenceGraphs(cfg.getFunction().parsed, cfg.structure),
    ));
    const view =
      kind === "slice"
        ? new View(cfg, graphs.program, new Set(graphs.program.backwardSlice(linkAddress)))
        : (this.views[kind] ??= new View(cfg, graphs[kind], null));
    return view.node(linkAddress);
  }
}
