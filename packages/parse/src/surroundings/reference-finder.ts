import { SegmentType } from "@bpatch/symtab";
import type { CandidateSink } from "../architecture.js";
import type { AddressRange, Arrival } from "../flow/model.js";
import { compact } from "../image/addresses.js";
import type { Image } from "../image/image.js";

/** Something in the file that names an address of code. */
export type Reference = Arrival;

const PIECE_SIZE = 1 << 18;
/** An index costs about as much as this many searches. */
const SEARCHES_BEFORE_INDEXING = 24;
const BUCKET_SIZE = 256;
/** Above this size, a file is searched for absolute addresses only of code that has no unwind entry. */
const LARGEST_ALWAYS_SEARCHED = 16 << 20;

/** Pairs of a field's address and its target, grouped by target. */
class CandidateIndex {
  private readonly firsts: Uint32Array;
  private readonly pairs: Float64Array;

  constructor(
    private readonly span: AddressRange,
    fill: (sink: CandidateSink) => void,
  ) {
    const found: number[] = [];
    fill((field, target) => found.push(field, target));
    const firsts = (this.firsts = new Uint32Array(this.bucketOf(span.end) + 3));
    for (let at = 1; at < found.length; at += 2) firsts[this.bucketOf(found[at]) + 2] += 2;
    for (let bucket = 1; bucket < firsts.length; bucket++) firsts[bucket] += firsts[bucket - 1];
    this.pairs = new Float64Array(found.length);
    for (let at = 0; at < found.length; at += 2) {
      const place = (firsts[this.bucketOf(found[at + 1]) + 1] += 2) - 2;
      this.pairs[place] = found[at];
      this.pairs[place + 1] = found[at + 1];
    }
  }

  query({ start, end }: AddressRange, sink: CandidateSink): void {
    const { pairs, firsts } = this;
    for (let at = firsts[this.bucketOf(start)], last = firsts[this.bucketOf(end) + 1]; at < last; at += 2) {
      if (pairs[at + 1] >= start && pairs[at + 1] < end) sink(compact(pairs[at]), compact(pairs[at + 1]));
    }
  }

  private bucketOf(address: number): number {
    return Math.floor((address - this.span.start) / BUCKET_SIZE);
  }
}

/** One kind of search through the whole file, which turns into an index when it is asked often. */
class RepeatedSearch {
  private searches = 0;
  private index: CandidateIndex | undefined;

  constructor(
    private readonly span: AddressRange,
    private readonly search: (range: AddressRange, sink: CandidateSink) => void,
  ) {}

  find(range: AddressRange, sink: CandidateSink): void {
    const isIndexable = this.span.end - this.span.start < 2 ** 31;
    if (++this.searches <= SEARCHES_BEFORE_INDEXING || !isIndexable) return this.search(range, sink);
    this.index ??= new CandidateIndex(this.span, (collect) => this.search(this.span, collect));
    this.index.query(range, sink);
  }
}

/**
 * Finds what leads into a range of code without analysing the rest of the file. The bytes are searched for
 * anything that would lead there if it were an instruction, and the few finds are then checked by decoding.
 */
export class ReferenceFinder {
  private readonly long: RepeatedSearch;
  private readonly absolute: RepeatedSearch;
  private readonly relocated: RepeatedSearch;

  constructor(
    private readonly image: Image,
    /** Whether a function's graph has an instruction at an address, for code that a sweep gets wrong. */
    private readonly isParsedInstruction: (address: number) => boolean,
  ) {
    const { code, architecture, symtab, idioms } = image;
    this.long = new RepeatedSearch(code.span, (range, sink) => {
      this.searchAll(code.ranges, architecture.search.long, range, sink);
      if (idioms) this.searchAll(code.ranges, idioms.search, range, sink);
    });
    this.absolute = new RepeatedSearch(code.span, (range, sink) =>
      this.searchAll(this.loaded(), architecture.search.absolute, range, sink),
    );
    this.relocated = new RepeatedSearch(code.span, ({ start, end }, sink) => {
      const { slots, targets } = symtab.relocatedPointers();
      for (let row = 0; row < slots.length; row++) {
        if (targets[row] >= start && targets[row] < end) sink(compact(slots[row]), compact(targets[row]));
      }
    });
  }

  /** `isWanted` is given a candidate's field and target, and can spare it the checking. */
  into(range: AddressRange, isWanted: (field: number, target: number) => boolean): Reference[] {
    const { symtab, code, isa } = this.image;
    const found = this.nearby(range, isWanted, 0);
    const inCode: CandidateSink = (field, target) => {
      const reference = isWanted(field, target) && this.verify(field, target);
      if (reference) found.push(reference);
    };
    const inData: CandidateSink = (field, target) => {
      if (isWanted(field, target)) found.push({ address: target, kind: "pointer", from: null });
    };
    this.long.find(range, inCode);

    if (symtab.isPositionIndependent) this.relocated.find(range, inData);
    else if (
      Number(symtab.extent.end - symtab.extent.start) <= LARGEST_ALWAYS_SEARCHED ||
      !symtab.frameAt(range.start)
    ) {
      this.absolute.find(range, (field, target) => {
        if (code.isCode(field) && isa.instructionAlignment === 1) inCode(field, target);
        else if (
          field % isa.addressSize === 0 &&
          this.image.data.read(field, isa.addressSize, false) === target
        )
          inData(field, target);
      });
    }
    return found;
  }

  /** The short branches into a range, and the long ones from within `reach` of it. */
  nearby(
    range: AddressRange,
    isWanted: (field: number, target: number) => boolean,
    reach: number,
  ): Reference[] {
    const {
      code,
      architecture: { search },
    } = this.image;
    const found: Reference[] = [];
    const sink: CandidateSink = (field, target) => {
      const reference = isWanted(field, target) && this.verify(field, target);
      if (reference) found.push(reference);
    };
    const look = (distance: number, method: typeof search.short) => {
      const start = Math.max(range.start - distance, code.rangeAt(range.start)?.start ?? range.start);
      method(code.bytesAt(start, range.end + distance - start), start, range.start, range.end, sink);
    };
    look(search.shortReach, search.short);
    if (reach > 0) look(reach, search.long);
    return found;
  }

  private searchAll(
    places: readonly AddressRange[],
    method: typeof this.image.architecture.search.long,
    range: AddressRange,
    sink: CandidateSink,
  ): void {
    const { symtab, architecture } = this.image;
    const scratch = new Uint8Array(PIECE_SIZE + architecture.search.overlap);
    for (const { start, end } of places) {
      for (let at = start; at < end; at += PIECE_SIZE) {
        const bytes = symtab.borrowBytesAt(at, scratch.subarray(0, end - at));
        if (bytes.length === 0) break;
        method(bytes, at, range.start, range.end, sink);
      }
    }
  }

  private loaded(): AddressRange[] {
    return this.image.symtab.segments
      .filter(({ type }) => type === SegmentType.load)
      .map(({ address, fileSize }) => ({ start: compact(address), end: compact(address) + fileSize }));
  }

  private verify(field: number, target: number): Reference | null {
    const { code, chart, sweeper, isa } = this.image;
    const extent = chart.extentAt(field);
    // Of the instructions that would hold the field, the longest comes first, so that a prefix is included.
    const isWholeWord = isa.instructionAlignment > 1;
    if (field % isa.instructionAlignment !== 0) return null;
    const [first, last] = isWholeWord ? [field, field] : [field - isa.maxInstructionLength + 1, field - 1];
    for (let from = first; from <= last; from++) {
      const scan = code.scan(from);
      const { flow, length } = scan;
      const isBranch = flow === "jump" || flow === "conditional-jump" || flow === "call";
      const names = (isBranch ? scan.target : this.image.namedBy(from, scan)) === target;
      if (flow === "invalid" || !names || from + length <= field) continue;
      const isReal = extent
        ? sweeper.of(extent).startsInstruction(from) ||
          (!sweeper.of(extent).isClean && this.isParsedInstruction(from))
        : this.isUnchartedInstruction(from);
      if (isReal)
        return { address: target, kind: flow === "call" ? "call" : isBranch ? "jump" : "pointer", from };
    }
    return null;
  }

  private isUnchartedInstruction(address: number): boolean {
    const { code, chart } = this.image;
    if (code.isStub(address)) return false;
    // Most uncharted bytes are padding between two functions, which needs no discovery to rule out.
    for (let start = address; address - start < BUCKET_SIZE && code.isCode(start); start--) {
      if (chart.extentAt(start - 1))
        return code.skipFiller(start, address + BUCKET_SIZE) <= address && this.isParsedInstruction(address);
    }
    return this.isParsedInstruction(address);
  }
}
