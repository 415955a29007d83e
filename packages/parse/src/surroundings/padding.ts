import type { FlowGraph } from "../flow/flow-graph.js";
import type { AddressRange } from "../flow/model.js";
import type { Extent } from "../image/chart.js";
import type { FileAnalyses } from "../machine-code.js";

/** How far away a long jump into filler is looked for. */
const JUMP_REACH = 4096;

/** Finds filler that nothing runs, inside functions and between them. */
export class Padding {
  /** By the start of an extent: the runs in it and in the filler that follows it. */
  private readonly known = new Map<number, AddressRange[]>();

  constructor(private readonly file: FileAnalyses) {}

  runsIn(start: number, end: number): AddressRange[] {
    const { chart, code } = this.file.image;
    const found = new Set<AddressRange>();
    for (const range of code.functionRanges) {
      for (let at = Math.max(start, range.start); at < Math.min(end, range.end); at = chart.nextStart(at)) {
        const extent = chart.extentAt(at) ?? chart.extentBefore(at);
        for (const run of extent ? this.runsOf(extent) : [])
          if (run.start < end && run.end > start) found.add(run);
      }
    }
    return [...found].sort((left, right) => left.start - right.start);
  }

  private runsOf(extent: Extent): AddressRange[] {
    let runs = this.known.get(extent.start);
    if (!runs) this.known.set(extent.start, (runs = this.search(extent)));
    return runs;
  }

  private search(extent: Extent): AddressRange[] {
    const { image, catalogue, references } = this.file;
    const owner = catalogue.ownerOf(extent.start);
    if (owner === null) return [];
    const graph = catalogue.graphAt(owner);
    if (graph.problem !== null) return [];
    const stretch = { start: extent.start, end: image.chart.nextStart(extent.start) };
    // An unresolved jump may land on any filler inside its function.
    const firstSafe = graph.unresolvedJumps.length > 0 ? extent.end : extent.start;
    const runs = holesOf(graph, stretch)
      .map(({ start, end }) => ({ start: Math.max(start, firstSafe), end }))
      .filter(({ start, end }) => start < end && image.code.skipFiller(start, end) === end);
    if (runs.length === 0) return runs;

    const isInRun = (_: number, target: number) =>
      runs.some(({ start, end }) => target >= start && target < end);
    const targets = references.nearby({ start: runs[0].start, end: stretch.end }, isInRun, JUMP_REACH);
    return runs.filter(({ start, end }) => !targets.some(({ address }) => address >= start && address < end));
  }
}

/** What the graph leaves uncovered in a stretch, after its first block there. */
function holesOf(graph: FlowGraph, { start, end }: AddressRange): AddressRange[] {
  const ranges = graph.ranges.filter((range) => range.end > start && range.start < end);
  return ranges.map((range, index) => ({ start: range.end, end: ranges.at(index + 1)?.start ?? end }));
}
