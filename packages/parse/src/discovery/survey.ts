import type { GraphBuilder } from "../flow/builder.js";
import type { FlowGraph } from "../flow/flow-graph.js";
import type { AddressRange } from "../flow/model.js";
import { compact } from "../image/addresses.js";
import type { Extent } from "../image/chart.js";
import type { Image } from "../image/image.js";
import { lastAtOrBelow, sortedSet } from "../image/sorted.js";
import { GapFunctions } from "./gap-graphs.js";
import { Coverage, divide } from "./gaps.js";
import { Guesser } from "./guesses.js";

const MOST_ROUNDS = 4;
const PIECE_SIZE = 512;

/**
 * Finds every function of a file, from the surest evidence to the least sure: symbols and unwind entries, the
 * loader's entry points, the targets of calls, and last whatever in the remaining bytes looks like code.
 */
export class Survey {
  private readonly known = new Set<number>();
  private readonly inGaps: GapFunctions;
  /** Entries whose calls have yet to be followed. */
  private readonly work: number[] = [];
  /** The functions that have code outside the extent that they start. */
  private readonly roamers = new Set<number>();
  /** The starts of the extents that those enter. */
  private readonly entered = new Set<number>();
  private readonly coverage: Coverage;
  private ascending: number[] | undefined;
  /** For each piece of the code, the functions that have some of it outside an extent of their own. */
  private byPiece: Map<number, number[]> | undefined;

  constructor(
    private readonly image: Image,
    builder: GraphBuilder,
    private readonly chartedGraph: (entry: number) => FlowGraph,
  ) {
    const { symtab, parts } = image;
    const { extents: charted, gaps } = divide(image);
    const extents = charted.filter(({ start }) => !image.code.isStub(start));
    this.inGaps = new GapFunctions(builder);
    this.coverage = new Coverage(gaps);
    for (const extent of extents) if (!parts.isPart(extent)) this.admit(image.entryOf(extent));
    const started = symtab.entry === 0n ? [] : [symtab.entry];
    for (const entry of [...started, ...symtab.initializers(), ...symtab.finalizers()])
      this.consider(compact(entry));
    this.followCalls();

    // What seemed a cold part, but is entered by no function, is one that starts with a frame on the stack.
    for (const extent of extents)
      if (extent.kind === "frame" && !this.entered.has(extent.start)) this.admit(image.entryOf(extent));
    this.followCalls();

    // A graph that was made before its neighbour's start was known may have run on, and hidden other functions.
    for (let round = 0, before = -1; round < MOST_ROUNDS && before !== this.known.size; round++) {
      before = this.known.size;
      this.inGaps.forgetOutdated();
      this.coverage.clear();
      for (const range of image.code.dataRanges) this.coverage.cover(range);
      for (const entry of [...this.roamers, ...this.inGaps.entries]) this.takeIn(this.graphOf(entry));
      this.followCalls();
      this.searchGaps();
    }
  }

  entries(): readonly number[] {
    return (this.ascending ??= sortedSet(this.known));
  }

  has(entry: number): boolean {
    return this.known.has(entry);
  }

  /** Gives the entries that are new. Graphs that have been made stay as they are. */
  add(entries: readonly number[]): number[] {
    const before = this.known.size;
    for (const entry of entries) this.admit(entry);
    this.followCalls();
    return sortedSet([...this.known].slice(before));
  }

  graphInGap(entry: number): FlowGraph {
    return this.inGaps.graphAt(entry);
  }

  /** The nearest entry at or below the address comes first. */
  visitorsOf(address: number): number[] {
    const { entries } = this.inGaps;
    const nearest = entries[lastAtOrBelow(entries, address)];
    const visitors = (this.byPiece ??= this.indexPieces()).get(Math.floor(address / PIECE_SIZE)) ?? [];
    const found = visitors.filter((entry) => this.graphOf(entry).blockContaining(address) >= 0);
    return found.includes(nearest) ? [nearest, ...found.filter((entry) => entry !== nearest)] : found;
  }

  private indexPieces(): Map<number, number[]> {
    const byPiece = new Map<number, number[]>();
    for (const entry of new Set([...this.roamers, ...this.inGaps.entries])) {
      for (const { start, end } of this.graphOf(entry).ranges) {
        for (let piece = Math.floor(start / PIECE_SIZE); piece * PIECE_SIZE < end; piece++) {
          const visitors = byPiece.get(piece) ?? [];
          if (visitors.at(-1) !== entry) visitors.push(entry);
          byPiece.set(piece, visitors);
        }
      }
    }
    return byPiece;
  }

  private graphOf(entry: number): FlowGraph {
    return this.inGaps.has(entry) ? this.graphInGap(entry) : this.chartedGraph(entry);
  }

  private admit(address: number): void {
    const entry = this.image.innerEntry(address);
    if (this.known.has(entry)) return;
    // Routines that save registers run into one another, and are no more functions than PLT stubs are.
    const end = this.image.idioms?.helperAt?.(entry)?.end;
    if (end !== undefined) return this.coverage.cover({ start: entry, end });
    this.known.add(entry);
    this.work.push(entry);
    this.ascending = this.byPiece = undefined;
    if (!this.image.chart.extentAt(entry)) this.inGaps.add(entry);
  }

  /** Takes an address that is called for an entry, unless it is a way into the middle of a known function. */
  private consider(target: number): void {
    const { code, chart } = this.image;
    if (this.known.has(target) || !code.isCode(target) || code.isStub(target)) return;

    const extent = chart.extentAt(target);
    const isInterior =
      extent &&
      this.known.has(this.image.innerEntry(extent.start)) &&
      this.chartedGraph(extent.start).blockContaining(target) >= 0;
    if (!isInterior) this.admit(target);
  }

  private followCalls(): void {
    // Breadth first, so that most entries in a gap are known before the first graph there is made.
    for (const entry of this.work) this.takeIn(this.graphOf(entry));
    this.work.length = 0;
  }

  private takeIn(graph: FlowGraph): void {
    const { chart, code } = this.image;
    for (let block = 0; block < graph.blockCount; block++) {
      if (!graph.endsInCall(block)) continue;
      const { flow, target } = code.scan(graph.last(block));
      const isDirect = flow !== "indirect-call" && flow !== "indirect-jump";
      const onlyPushes = flow === "call" && target === graph.end(block) && graph.ending(block) === "call";
      if (isDirect && !onlyPushes) this.consider(target);
      const beyond = isDirect ? this.image.idioms?.veneerTarget?.(target) : null;
      if (beyond) this.consider(beyond);
    }

    const home = chart.extentAt(graph.entry);
    if (
      home &&
      this.image.innerEntry(home.start) === graph.entry &&
      graph.start(0) >= home.start &&
      graph.end(graph.blockCount - 1) <= home.end
    )
      return;
    if (home) this.roamers.add(graph.entry);
    this.coverage.cover({ start: this.image.outerEntry(graph.entry), end: graph.entry });
    for (const range of graph.ranges) this.claim(range, home);
    for (const { table } of graph.jumpTables) if (table) this.coverage.cover(table);
  }

  private claim(range: AddressRange, home: Extent | null): void {
    const { chart } = this.image;
    this.coverage.cover(range);
    for (let at = range.start; at < range.end; at = Math.max(chart.nextStart(at), at + 1)) {
      const extent = chart.extentAt(at);
      if (extent && extent.start !== home?.start) this.entered.add(extent.start);
    }
  }

  private searchGaps(): void {
    const { symtab, code } = this.image;
    const guesser = new Guesser(this.image, this.coverage);
    const tryAt = (address: number): boolean => {
      const candidate = this.image.innerEntry(address);
      if (code.isStub(candidate) || this.coverage.isCovered(candidate)) return false;
      if (!this.inGaps.tryAt(candidate, (graph) => guesser.isFunction(graph))) return false;
      this.admit(candidate);
      this.followCalls();
      return true;
    };

    // Addresses that known code takes come first. The start-up code takes that of `main`, which leads to most.
    for (const entry of this.known) {
      if (entry === this.image.innerEntry(Number(symtab.entry)) || this.inGaps.has(entry))
        guesser.addressesTakenBy(this.graphOf(entry)).forEach(tryAt);
    }
    for (let hole = this.coverage.holeFrom(0); hole;) {
      let resume = hole.end;
      for (const candidate of guesser.candidates(hole)) {
        if (!tryAt(candidate)) continue;
        resume = candidate + 1;
        break;
      }
      hole = this.coverage.holeFrom(resume);
    }
  }
}
