import type { FlowGraph } from "../flow/flow-graph.js";
import type { AddressRange, Arrival } from "../flow/model.js";
import { holds } from "../image/addresses.js";
import { follows } from "../image/cold-parts.js";
import type { FileAnalyses } from "../machine-code.js";

/** Ranges that lie closer together than this are searched for as one. */
const WIDEST_HOLE = 4096;
const LONGEST_PADDING = 64;

function spansOf(ranges: readonly AddressRange[]): AddressRange[] {
  const spans: { start: number; end: number }[] = [];
  for (const { start, end } of ranges) {
    const previous = spans.at(-1);
    if (previous && start - previous.end < WIDEST_HOLE) previous.end = end;
    else spans.push({ start, end });
  }
  return spans;
}

export function arrivalsAt(file: FileAnalyses, graph: FlowGraph): Arrival[] {
  const { ranges, entry } = graph;
  const isOwn = (address: number) => graph.blockContaining(address) >= 0;
  const tables = [...new Set(graph.jumpTables.flatMap(({ table }) => table ?? []))];
  const isWanted = (field: number, target: number) =>
    target !== entry && isOwn(target) && !isOwn(field) && !tables.some((table) => holds(table, field));

  const found = spansOf(ranges).flatMap((span) => file.references.into(span, isWanted));
  found.push(...throughForeignTables(file, graph));
  for (const range of ranges) {
    found.push(...otherEntries(file, graph, range));
    const from = fallsInto(file, graph, range.start);
    if (from !== null) found.push({ address: range.start, kind: "fallthrough", from });
  }
  for (let block = 0; block < graph.blockCount; block++) {
    if (!graph.endsInCall(block)) continue;
    const from = graph.last(block);
    const { flow, target } = file.image.code.scan(from);
    const callsItself = flow === "call" && target !== entry && target !== graph.end(block) && isOwn(target);
    if (callsItself) found.push({ address: target, kind: "call", from });
  }
  const distinct = new Map(found.map((each) => [`${each.address} ${each.kind} ${each.from}`, each]));
  return [...distinct.values()].sort((left, right) => left.address - right.address);
}

/**
 * No search of bytes finds a table of distances. The only one to expect is that of a function whose cold part,
 * having lost its symbol, passes for a function itself.
 */
function throughForeignTables(
  { image: { chart, parts }, catalogue }: FileAnalyses,
  graph: FlowGraph,
): Arrival[] {
  const home = chart.extentAt(graph.entry);
  if (home?.kind !== "frame") return [];
  return parts.possibleOwners(home).flatMap((entry) => {
    const other = chart.extentAt(entry);
    if (!other || follows(home, other) || parts.isPart(other)) return [];
    return catalogue
      .graphAt(entry)
      .jumpTables.flatMap(({ address: from, targets }) =>
        targets
          .filter((address) => address !== graph.entry && graph.blockContaining(address) >= 0)
          .map((address) => ({ address, kind: "jump" as const, from })),
      );
  });
}

function otherEntries({ image }: FileAnalyses, graph: FlowGraph, range: AddressRange): Arrival[] {
  const { chart, parts } = image;
  const found: Arrival[] = [];
  for (let at = range.start; at < range.end; at = Math.max(chart.nextStart(at), at + 1)) {
    const extent = at === graph.entry ? null : chart.extentAt(at);
    if (extent?.start !== at || parts.isPart(extent)) continue;
    for (const address of new Set([at, image.innerEntry(at)]))
      if (address < range.end && address !== graph.entry) found.push({ address, kind: "entry", from: null });
  }
  return found;
}

/** The instruction of another function that runs on into an address, perhaps across no-ops. */
function fallsInto({ image, catalogue }: FileAnalyses, graph: FlowGraph, address: number): number | null {
  const { chart, code, parts } = image;
  const extent = chart.extentAt(address - 1) ?? chart.extentBefore(address - 1);
  const isAdjacent =
    extent && address - extent.end < LONGEST_PADDING && code.skipFiller(extent.end, address) >= address;
  if (!isAdjacent) {
    // Uncharted code is known only from a survey, which a function in a gap has caused anyway.
    if (chart.extentAt(graph.entry)) return null;
    const [neighbour] = catalogue.visitorsOf(address - 1);
    return neighbour === undefined ? null : lastBefore(catalogue.graphAt(neighbour), address);
  }
  // A compiler never lets a cold part run off its end, and holes in the function's own extent are not entered.
  if (parts.isPart(extent) || image.innerEntry(extent.start) === graph.entry || code.isStub(extent.start))
    return null;
  if (extent.end <= address && !mayRunOffEnd(image, extent)) return null;
  return lastBefore(catalogue.graphAt(extent.start), address);
}

function lastBefore(graph: FlowGraph, address: number): number | null {
  const block = graph.blockContaining(address - 1);
  if (block < 0) return null;
  if (graph.end(block) > address)
    return graph.instructionAddresses(block).findLast((at) => at < address) ?? null;
  const runsOn = graph
    .edgesFrom(block)
    .some(({ kind, target }) => kind !== "jump" && kind !== "taken" && graph.start(target) === address);
  return runsOn ? graph.last(block) : null;
}

/** A cheap test that spares building the neighbour's graph: its last real instruction has to be able to go on. */
function mayRunOffEnd(image: FileAnalyses["image"], extent: AddressRange): boolean {
  let goesOn = true;
  for (let at = extent.start; at < extent.end;) {
    const { flow, length, isNop, isConditional } = image.code.scan(at);
    const skipped = image.code.nonCodeAt(at);
    if (skipped > 0) {
      [at, goesOn] = [at + skipped, false];
      continue;
    }
    if (flow === "invalid") return true;
    if (!isNop) goesOn = isConditional || flow === "next" || flow === "conditional-jump";
    at += length;
  }
  return goesOn;
}

/** The blocks that control can reach from where it arrives on another function's behalf. */
export function sharedBlocks(
  { catalogue }: FileAnalyses,
  graph: FlowGraph,
  arrivals: readonly Arrival[],
): Set<number> {
  // A jump from the function's own dead code, such as follows a call that never returns, shares nothing.
  const isForeign = ({ kind, from }: Arrival) =>
    kind !== "pointer" && (from === null || catalogue.ownerOf(from) !== graph.entry);
  const entered = arrivals.filter(isForeign).map(({ address }) => graph.blockContaining(address));
  const shared = new Set(entered);
  for (const block of shared) for (const next of graph.successors(block)) shared.add(next);
  return shared;
}
