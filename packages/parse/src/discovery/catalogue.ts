import { GraphBuilder } from "../flow/builder.js";
import type { FlowGraph } from "../flow/flow-graph.js";
import type { Extent } from "../image/chart.js";
import type { Image } from "../image/image.js";
import { Survey } from "./survey.js";

/** Whether a graph has a block in an extent. */
function enters(graph: FlowGraph, extent: Extent): boolean {
  const block = graph.lastStartingBy(extent.end - 1);
  return block >= 0 && graph.end(block) > extent.start;
}

/**
 * A file's functions and their graphs. Where a symbol or an unwind entry covers the code, a question is answered
 * from that function alone. Anywhere else it takes a survey of the whole file.
 */
export class Catalogue {
  readonly builder: GraphBuilder;
  private readonly graphs = new Map<number, FlowGraph>();
  private finishedSurvey: Survey | undefined;

  constructor(private readonly image: Image) {
    this.builder = new GraphBuilder(image);
  }

  get isSurveyed(): boolean {
    return this.finishedSurvey !== undefined;
  }

  graphAt(address: number): FlowGraph {
    const entry = this.image.innerEntry(address);
    let graph = this.graphs.get(entry);
    if (!graph) {
      const home = this.image.chart.extentAt(entry);
      graph = home ? this.builder.build(entry, home, null) : this.survey.graphInGap(entry);
      this.graphs.set(entry, graph);
    }
    return graph;
  }

  /** Ascending. */
  entries(): readonly number[] {
    return this.survey.entries();
  }

  add(entries: readonly number[]): number[] {
    return this.survey.add(entries);
  }

  ownerOf(address: number): number | null {
    const { chart, code, parts } = this.image;
    if (!code.isCode(address) || code.isStub(address)) return null;
    const extent = chart.extentAt(address);
    if (!extent) return this.isBetweenFunctions(address) ? null : (this.visitorsOf(address).at(0) ?? null);
    if (code.isStub(extent.start)) return this.visitorsOf(address).at(0) ?? null;
    if (!parts.isPart(extent)) return this.image.entryOf(extent);
    const owner = parts
      .possibleOwners(extent)
      .find((entry) => chart.extentAt(entry) && enters(this.graphAt(entry), extent));
    if (owner !== undefined) return this.image.innerEntry(owner);
    return this.visitorsOf(address).at(0) ?? (this.survey.has(extent.start) ? extent.start : null);
  }

  /** The functions that reach an address although it is outside the extent that they start. */
  visitorsOf(address: number): number[] {
    return this.survey.visitorsOf(address);
  }

  isInstruction(address: number): boolean {
    const owner = this.ownerOf(address);
    return owner !== null && this.graphAt(owner).blockOfInstruction(address) >= 0;
  }

  /** Whether an uncharted address lies in a gap that holds only filler. */
  isBetweenFunctions(address: number): boolean {
    const { chart, code } = this.image;
    const end = chart.nextStart(address);
    const start = chart.extentBefore(address)?.end ?? code.rangeAt(address)?.start ?? address;
    return start <= address && code.skipFiller(start, end) === end;
  }

  private get survey(): Survey {
    return (this.finishedSurvey ??= new Survey(this.image, this.builder, (entry) => this.graphAt(entry)));
  }
}
