import type { Draft, TargetSet } from "../flow/draft.js";
import { Extent } from "../image/chart.js";
import { follows } from "../image/cold-parts.js";
import type { Image } from "../image/image.js";
import { hasSorted, sortedSet } from "../image/sorted.js";
import { type Bounds, LONGEST_TABLE } from "./bounds.js";
import type { TableForm } from "./forms.js";

/** What an indirect jump turns out to be. */
export type Resolution = TargetSet | "pointer" | "unknown";

/** A table of unknown length is over after this many entries in a row that lead nowhere in the function. */
const LONGEST_HOLE = 512;
/** A table that starts with this many entries of functions holds nothing else. */
const FUNCTION_TABLE_SAMPLE = 24;

interface Slots {
  readonly first: number;
  readonly last: number;
  readonly step: number;
}

type Entry =
  /** An instruction of the function. */
  | "case"
  /** In the function, but where decoding it from end to end finds no instruction. */
  | "misaligned"
  /** A null pointer, or the label that compilers put at a function's very end for cases that cannot occur. */
  | "hole"
  /** The start of something else. GCC's impossible cases also come to lie there, as an empty cold part. */
  | "function"
  /** An instruction in the middle of something else. */
  | "foreign"
  /** Code that no table covers: a cold part, or a function. */
  | "uncharted"
  | "junk";

/** Reads one function's jump tables. */
export class TableReader {
  private readonly known = new Map<string, Resolution>();
  private readonly parts = new Map<number, boolean>();

  constructor(
    private readonly image: Image,
    private readonly draft: Draft,
  ) {}

  read(form: TableForm, offsets: Bounds): Resolution {
    const { least, most, step, isChecked } = offsets;
    const key = [form.table, form.base, form.scale, form.entrySize, least, most, step, isChecked].join();
    let resolution = this.known.get(key);
    if (!resolution) this.known.set(key, (resolution = this.readAnew(form, offsets)));
    return resolution;
  }

  /** For a destination that is computed with no table. Every one of the addresses has to make sense. */
  computed({ least, most, step }: Bounds): Resolution {
    const targets: number[] = [];
    for (let target = least; target <= most; target += step || 1) targets.push(target);
    const kinds = targets.map((target) => this.classify(target, true));
    const isFunction = (kind: Entry, index: number) =>
      kind === "function" ||
      kind === "uncharted" ||
      (kind === "hole" && this.image.chart.isStart(targets[index]));
    if (kinds.every(isFunction)) return "pointer";
    return kinds.every((kind) => kind === "case")
      ? { targets, table: null, mayLeave: false, isChecked: true }
      : "unknown";
  }

  /** Whether a table would lead to one of some addresses, were it longer at either end than it seemed. */
  mayAlsoReach({ form, table }: TargetSet, addresses: readonly number[]): boolean {
    if (!form || !table) return true;
    const margin = LONGEST_HOLE * form.entrySize;
    for (let slot = table.start - margin; slot < table.end + margin; slot += form.entrySize) {
      const value = this.image.data.read(slot, form.entrySize, form.isSigned);
      if (value !== null && addresses.includes(form.base + form.scale * value)) return true;
    }
    return false;
  }

  /** The function's extent that holds an address. A cold part counts before control is known to reach it. */
  ownExtentAt(address: number, isSure = false): Extent | null {
    const { draft, image } = this;
    const entered = draft.extentAt(address);
    if (entered) return entered;
    const extent = image.chart.extentAt(address);
    if (!extent) return null;
    let isOwn = this.parts.get(extent.start);
    if (isOwn === undefined)
      this.parts.set(extent.start, (isOwn = image.parts.belongsTo(extent, draft.home)));
    if (isOwn) return extent;
    // A cold part that only the table leads to shows no other sign of being one.
    const isCompanion =
      isSure && extent.kind === "frame" && image.parts.companionOf(draft.home)?.start === extent.start;
    return isCompanion && !follows(extent, draft.home) ? extent : null;
  }

  private readAnew(form: TableForm, offsets: Bounds): Resolution {
    const { data, isa } = this.image;
    const holdsPointers = form.base === 0 && form.entrySize === isa.addressSize;
    const step = Math.max(offsets.step, form.entrySize);
    const slotsFrom = (least: number): Slots => {
      const first = form.table + least;
      return { first, last: Math.min(form.table + offsets.most, first + (LONGEST_TABLE - 1) * step), step };
    };
    // Bounds that no comparison enforces say nothing about where the table begins.
    const fromStart = slotsFrom(
      Number.isSafeInteger(offsets.least) ? ((offsets.least % step) + step) % step : 0,
    );
    const checked = offsets.isChecked ? slotsFrom(offsets.least) : null;
    if (holdsPointers && !data.isReadOnly((checked ?? fromStart).first)) return "pointer";

    // A comparison that only happens to be about the index can allow more entries than there are.
    const found = (checked && this.collect(form, checked, true)) ?? this.collect(form, fromStart, false);
    if (found && found.targets.some((target) => target !== this.draft.entry)) return found;
    return holdsPointers || found?.mayLeave ? "pointer" : "unknown";
  }

  /** With `isChecked`, every slot has to make sense. Without, the table ends where they stop doing so. */
  private collect(form: TableForm, slots: Slots, isChecked: boolean): TargetSet | null {
    const { data, code } = this.image;
    const { first, step } = slots;
    const isInline = code.isCode(first);
    const targets = new Set<number>();
    let { last } = slots;
    let end = first;
    let functions = 0;
    let mayLeave = false;

    for (let slot = first; slot <= last && slot - end < LONGEST_HOLE * step; slot += step) {
      const value = data.read(slot, form.entrySize, form.isSigned);
      const target = form.base + form.scale * (value ?? NaN);
      let kind = value === 0 && form.base === 0 ? "hole" : this.classify(target, isChecked);
      // Decoding from end to end stumbles over a table that lies among the instructions.
      if (kind === "misaligned" && isInline) kind = "case";
      if (kind === "uncharted") kind = isChecked && this.hasCase(form, slots) ? "case" : "function";
      const isOdd = kind !== "case" && kind !== "hole";
      if ((!isChecked || isOdd) && slot > first && this.startsOtherTable(form, slot, target)) {
        if (isChecked) return null;
        break;
      }

      if (kind === "case" || (kind === "foreign" && isChecked)) {
        targets.add(target);
        end = slot + form.entrySize;
        mayLeave ||= functions > 0;
        if (isInline && target > slot) last = Math.min(last, target - form.entrySize);
      } else if (kind === "function") {
        if (++functions === FUNCTION_TABLE_SAMPLE && targets.size === 0 && form.base === 0) break;
      } else if (kind !== "hole") {
        if (isChecked) return null;
        break;
      }
      if (isChecked) end = slot + form.entrySize;
    }
    mayLeave ||= functions > 0 && (isChecked || targets.size === 0);
    return { targets: sortedSet(targets), table: { start: first, end }, mayLeave, isChecked, form };
  }

  private hasCase({ base, entrySize, isSigned, scale }: TableForm, { first, last, step }: Slots): boolean {
    const { home } = this.draft;
    for (let slot = first; slot <= last; slot += step) {
      const target = base + scale * (this.image.data.read(slot, entrySize, isSigned) ?? NaN);
      if (target > home.start && target < home.end) return true;
    }
    return false;
  }

  private classify(target: number, isSure: boolean): Entry {
    const { code, chart, sweeper } = this.image;
    if (target % code.isa.instructionAlignment !== 0) return "junk";
    const own = code.isCode(target) ? this.ownExtentAt(target, isSure) : null;
    if (own)
      return this.draft.hasInstructionAt(target) || sweeper.of(own).startsInstruction(target)
        ? "case"
        : "misaligned";
    if (this.draft.extents.some(({ end }) => end === target)) return "hole";
    if (!code.isCode(target)) return code.isCode(target - 1) ? "hole" : "junk";
    if (code.isStub(target)) return "function";
    const extent = chart.extentAt(target);
    if (extent?.start === target) return "function";
    if (extent) return sweeper.of(extent).startsInstruction(target) ? "foreign" : "junk";
    if (code.scan(target).isNop && chart.extentAt(target - 1)) return "hole";
    return "uncharted";
  }

  /** Whether some code uses this slot as the start of a table of its own. */
  private startsOtherTable(form: TableForm, slot: number, target: number): boolean {
    const { chart, sweeper, code } = this.image;
    if (code.isCode(slot) && this.draft.hasInstructionAt(slot)) return true;
    const isTakenIn = (extent: Extent) =>
      sweeper
        .of(extent)
        .references.get(slot)
        ?.some((at) => this.image.takesAddress(at, slot)) === true;
    if (this.draft.extents.some(isTakenIn)) return true;
    // Any small distance from a label leads somewhere into the function, so it tells nothing.
    const isFromLabel = form.base !== form.table && code.isCode(form.base);
    if (isFromLabel && this.image.idioms) return hasSorted(this.image.builtAddresses(), slot);
    // As the first entry of another function's table, it would lead into that function.
    const elsewhere = form.base === form.table ? target + slot - form.table : target;
    if (!code.isCode(elsewhere) || this.draft.extentAt(elsewhere)) return false;
    const extent = chart.extentAt(elsewhere);
    if (extent) return isTakenIn(extent);
    const start = this.draft.home.end;
    const gap = new Extent(start, elsewhere, "gap");
    return elsewhere > start && elsewhere - start < LONGEST_TABLE && isTakenIn(gap);
  }
}
