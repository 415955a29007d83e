import { compact } from "../image/addresses.js";
import { sortedSet } from "../image/sorted.js";
import {
  type Draft,
  LEADER,
  LENGTH_MASK,
  NONE,
  type TargetSet,
  TRANSFER_SHIFT,
  type Transfer,
} from "./draft.js";
import {
  EDGE_KIND_BITS,
  ENDING_BITS,
  FlowGraph,
  type GraphDetails,
  type InstructionSource,
  LENGTH_BITS,
  NO_DETAILS,
  Packing,
} from "./flow-graph.js";
import { Ending, type JumpTable, Link } from "./model.js";

const FIRST_SLAB_WORDS = 1 << 10;
const LARGEST_SLAB_WORDS = 1 << 18;

/** Turns drafts into graphs, which share a few large arrays. */
export class Packer {
  private slab = new Int32Array(0);
  private used = 0;
  private words: Int32Array = new Int32Array(FIRST_SLAB_WORDS);
  private length = 0;
  private starts: Int32Array = new Int32Array(0);

  constructor(private readonly source: InstructionSource) {}

  pack(draft: Draft): FlowGraph {
    const { entry, marks, leaders, transfers } = draft;
    const count = leaders.length;
    const starts = (this.starts = new Int32Array(count));
    for (let block = 0; block < count; block++) starts[block] = leaders[block] - entry;
    starts.sort();

    const edgesBase = (this.length = count * Packing.recordSize);
    this.reserve(0);
    const jumpTables: JumpTable[] = [];
    let sharedEdges: Map<TargetSet, number> | undefined;
    let hasOverlaps = false;
    let covered = -Infinity;

    for (let block = 0; block < count; block++) {
      const start = entry + starts[block];
      let last = start;
      let mark = marks.get(last);
      while (mark >> TRANSFER_SHIFT === 0) {
        const following = marks.get(last + (mark & LENGTH_MASK));
        if (following & LEADER) break;
        last += mark & LENGTH_MASK;
        mark = following;
      }
      const end = last + (mark & LENGTH_MASK);
      const transfer = mark >> TRANSFER_SHIFT === 0 ? null : transfers[(mark >> TRANSFER_SHIFT) - 1];
      if (start < covered) hasOverlaps = true;
      if (end > covered) covered = end;

      let firstEdge = this.length;
      let edgeCount;
      if (transfer?.cases) {
        const { cases } = transfer;
        jumpTables.push({
          address: last,
          table: cases.table,
          targets: cases.targets,
          mayLeave: cases.mayLeave,
        });
        firstEdge = (sharedEdges ??= new Map<TargetSet, number>()).get(cases) ?? firstEdge;
        if (firstEdge === this.length)
          for (const target of cases.targets) this.link(target - entry, Link.indirect, block);
        sharedEdges.set(cases, firstEdge);
        edgeCount = cases.targets.length;
      } else {
        this.linkBlock(draft, block, start, end, transfer);
        edgeCount = this.length - firstEdge;
      }

      const record = block * Packing.recordSize;
      const { words } = this;
      words[record + Packing.start] = start - entry;
      words[record + Packing.end] = end - entry;
      words[record + Packing.tail] =
        (((edgeCount << LENGTH_BITS) | (end - last)) << ENDING_BITS) |
        (transfer ? transfer.ending : Ending.fallthrough);
      words[record + Packing.firstEdge] = firstEdge - edgesBase;
    }

    const offset = this.store();
    const details = detailsOf(draft, jumpTables, hasOverlaps);
    return new FlowGraph(this.source, compact(entry), this.blockAt(0), count, this.slab, offset, details);
  }

  private linkBlock(
    draft: Draft,
    block: number,
    start: number,
    end: number,
    transfer: Transfer | null,
  ): void {
    const { entry } = draft;
    if (!transfer) this.link(end - entry, Link.fallthrough, block);
    else {
      const { linkToTarget, linkToNext, landingPad } = transfer;
      if (linkToTarget !== NONE) this.link(transfer.target - entry, linkToTarget, block);
      if (linkToNext !== NONE) this.link(end - entry, linkToNext, block);
      if (landingPad !== NONE) this.link(landingPad - entry, Link.exception, block);
    }
    if (draft.faultHandlers.length === 0) return;
    const pads = draft.faultHandlers
      .filter((each) => each.start < end && start < each.end)
      .map((each) => each.landingPad);
    for (const pad of new Set(pads))
      if (pad !== transfer?.landingPad) this.link(pad - entry, Link.exception, block);
  }

  private link(distance: number, kind: number, source: number): void {
    const target =
      source + 1 < this.starts.length && this.starts[source + 1] === distance
        ? source + 1
        : this.blockAt(distance);
    // A branch that is the last thing in the code has nowhere to fall through to.
    if (target < 0) return;
    this.reserve(1);
    this.words[this.length++] = (target << EDGE_KIND_BITS) | kind;
  }

  private blockAt(distance: number): number {
    const { starts } = this;
    let low = 0;
    let high = starts.length - 1;
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (starts[middle] < distance) low = middle + 1;
      else high = middle;
    }
    return starts[low] === distance ? low : -1;
  }

  private reserve(more: number): void {
    if (this.length + more <= this.words.length) return;
    const grown = new Int32Array(2 * (this.length + more));
    grown.set(this.words);
    this.words = grown;
  }

  private store(): number {
    if (this.used + this.length > this.slab.length) {
      const usual = Math.min(Math.max(FIRST_SLAB_WORDS, 2 * this.slab.length), LARGEST_SLAB_WORDS);
      this.slab = new Int32Array(Math.max(usual, this.length));
      this.used = 0;
    }
    this.slab.set(this.words.subarray(0, this.length), this.used);
    this.used += this.length;
    return this.used - this.length;
  }
}

function detailsOf(draft: Draft, jumpTables: JumpTable[], hasOverlappingInstructions: boolean): GraphDetails {
  const { landingPads, labels, problem } = draft;
  const isPlain =
    jumpTables.length + landingPads.size + labels.size === 0 &&
    !hasOverlappingInstructions &&
    problem === null;
  if (isPlain) return NO_DETAILS;
  return {
    jumpTables,
    landingPads: sortedSet(landingPads),
    addressTaken: sortedSet(labels),
    hasOverlappingInstructions,
    problem,
  };
}
