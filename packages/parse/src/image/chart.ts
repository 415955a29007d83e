import type { ElfSymbol, Symtab } from "@bpatch/symtab";
import type { AddressRange } from "../flow/model.js";
import { compact, holds } from "./addresses.js";
import type { CodeBytes } from "./code-bytes.js";
import { firstAbove, lastAtOrBelow } from "./sorted.js";

/**
 * A stretch of code that belongs to one function, or to one part of it.
 *
 * - `symbol`: a function symbol with a size.
 * - `frame`: an unwind entry.
 * - `label`: a symbol with no size, taken to reach to the next thing that is known.
 * - `gap`: code of which the file's tables say nothing.
 */
export class Extent implements AddressRange {
  readonly start: number;
  readonly end: number;

  // A class, since V8 gives all `{ start, end }` literals one shape, and those that hold bigints slow the rest down.
  constructor(
    start: number,
    end: number,
    readonly kind: "symbol" | "frame" | "label" | "gap",
  ) {
    this.start = compact(start);
    this.end = compact(end);
  }
}

/** How many earlier symbols are tried for one that encloses a later, shorter one. */
const ENCLOSING_SYMBOLS = 4;
/** Decoding all unwind entries pays once this many have been looked up singly. */
const SINGLE_FRAME_LOOKUPS = 500;

/** What the symbol and unwind tables say about where functions lie. It never depends on what was parsed. */
export class Chart {
  private frameLookups = 0;

  constructor(
    private readonly symtab: Symtab,
    private readonly code: CodeBytes,
  ) {}

  /** The aliases at an address, the most public first. */
  symbolsAt(address: number): ElfSymbol[] {
    const symbols = this.symtab.functionRangesNear(address);
    const row = symbols.rowAtOrBefore(address);
    return row >= 0 && symbols.starts[row] === address ? symbols.symbolsOf(row) : [];
  }

  hasSymbolAt(address: number): boolean {
    const symbols = this.symtab.functionRangesNear(address);
    const row = symbols.rowAtOrBefore(address);
    return row >= 0 && symbols.starts[row] === address;
  }

  /** The innermost extent that holds an address, or null in a gap and outside the code. */
  extentAt(address: number): Extent | null {
    const range = this.code.rangeAt(address);
    if (!range) return null;
    const symbols = this.symtab.functionRangesNear(address);
    const { starts, ends } = symbols;
    const row = symbols.rowAtOrBefore(address);
    const isAtLabel = row >= 0 && starts[row] === address && ends[row] === address;
    for (let each = row; each >= 0 && each > row - ENCLOSING_SYMBOLS; each--) {
      if (address >= ends[each]) continue;
      return new Extent(isAtLabel ? address : starts[each], Math.min(ends[each], range.end), "symbol");
    }

    const frame = this.frameAt(address, range.end);
    if (frame) {
      const hasLabel = row >= 0 && starts[row] === ends[row] && holds(frame, starts[row]);
      return hasLabel ? new Extent(starts[row], frame.end, "symbol") : frame;
    }

    if (row < 0 || starts[row] !== ends[row] || starts[row] < range.start) return null;
    const start = compact(starts[row]);
    const end = this.nextStart(start);
    const isCovered = address < end && (start === address || !this.frameAt(start, end));
    return isCovered ? new Extent(start, end, "label") : null;
  }

  /** The extent at an address of code, or else the rest of its gap. */
  extentOrGapAt(address: number): Extent {
    return this.extentAt(address) ?? new Extent(address, this.nextStart(address), "gap");
  }

  /** Whether a symbol or an unwind entry starts here. */
  isStart(address: number): boolean {
    return this.hasSymbolAt(address) || this.extentAt(address)?.start === address;
  }

  /** The first address above this one at which a symbol or an unwind entry starts, or the code ends. */
  nextStart(address: number): number {
    const symbols = this.symtab.functionRangesNear(address);
    const frame = this.prefersFrameTable()
      ? firstAbove(this.symtab.frameRanges().starts, address)
      : this.symtab.frameStartsAround(address)[1];
    const codeEnd = this.code.rangeAt(address)?.end ?? address;
    return compact(Math.min(firstAbove(symbols.starts, address), frame, codeEnd));
  }

  /** The extent that starts last at or below an address, in the same stretch of code. */
  extentBefore(address: number): Extent | null {
    const symbols = this.symtab.functionRangesNear(address);
    const row = symbols.rowAtOrBefore(address);
    const start = Math.max(row < 0 ? -1 : symbols.starts[row], this.symtab.frameStartsAround(address)[0]);
    return this.code.rangeAt(start) === this.code.rangeAt(address) ? this.extentAt(compact(start)) : null;
  }

  private frameAt(address: number, limit: number): Extent | null {
    if (!this.prefersFrameTable()) {
      const frame = this.symtab.frameAt(address);
      return frame && new Extent(Number(frame.start), Math.min(Number(frame.end), limit), "frame");
    }
    const { starts, ends } = this.symtab.frameRanges();
    const row = lastAtOrBelow(starts, address);
    return row >= 0 && address < ends[row]
      ? new Extent(starts[row], Math.min(ends[row], limit), "frame")
      : null;
  }

  private prefersFrameTable(): boolean {
    return ++this.frameLookups > SINGLE_FRAME_LOOKUPS;
  }
}
