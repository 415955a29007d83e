import type { GraphBuilder } from "../flow/builder.js";
import type { InferredEntries } from "../flow/explorer.js";
import type { FlowGraph } from "../flow/flow-graph.js";
import { Extent } from "../image/chart.js";
import { firstAbove, hasSorted, lastAtOrBelow } from "../image/sorted.js";
import { EndFinder } from "./gaps.js";

/** An entry this close after a function's last call can decide whether the call returns. */
const MARGIN = 128;

/** A graph, with the number of entries that were known around it when it was made. */
interface Made {
  readonly graph: FlowGraph;
  readonly end: number;
  readonly neighbours: number;
}

/** The functions found in gaps. Each entry ends the function before it, so a new one can outdate a graph. */
export class GapFunctions implements InferredEntries {
  /** Ascending. */
  readonly entries: number[] = [];
  private readonly made = new Map<number, Made>();
  private readonly ends: EndFinder;

  constructor(private readonly builder: GraphBuilder) {
    this.ends = new EndFinder(builder.image);
  }

  add(entry: number): void {
    this.entries.splice(lastAtOrBelow(this.entries, entry) + 1, 0, entry);
  }

  has(address: number): boolean {
    return hasSorted(this.entries, address);
  }

  after(address: number): number {
    return firstAbove(this.entries, address);
  }

  graphAt(entry: number): FlowGraph {
    let made = this.made.get(entry);
    if (!made) this.made.set(entry, (made = this.make(entry)));
    return made.graph;
  }

  /** Makes a graph at an address that may be no entry, and keeps it only if it is accepted. */
  tryAt(candidate: number, accepts: (graph: FlowGraph) => boolean): boolean {
    const made = this.make(candidate);
    const isAccepted = accepts(made.graph);
    if (isAccepted) this.made.set(candidate, made);
    return isAccepted;
  }

  forgetOutdated(): void {
    for (const [entry, { graph, end, neighbours }] of this.made)
      if (this.neighboursOf(graph, end) !== neighbours) this.made.delete(entry);
  }

  private make(entry: number): Made {
    const { image } = this.builder;
    const limit = Math.min(image.chart.nextStart(entry), image.outerEntry(this.after(entry)));
    const home = new Extent(entry, this.ends.likelyEnd(entry, limit), "gap");
    const graph = this.builder.build(entry, home, this);
    // Only an indirect jump makes code count that no edge leads to.
    const last = graph.end(graph.blockCount - 1);
    const isOpen = graph.jumpTables.length + graph.unresolvedJumps.length > 0;
    const end = (isOpen ? Math.max(home.end, last) : last) + MARGIN;
    return { graph, end, neighbours: this.neighboursOf(graph, end) };
  }

  private neighboursOf(graph: FlowGraph, end: number): number {
    const count = lastAtOrBelow(this.entries, end) - lastAtOrBelow(this.entries, graph.start(0) - 1);
    return this.has(graph.entry) ? count - 1 : count;
  }
}
