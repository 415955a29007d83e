import { type Instruction, type Isa, type RegisterUse, Scan } from "@bpatch/instruction";
import type { RangeTable, Symtab } from "@bpatch/symtab";
import type { Architecture } from "../architecture.js";
import type { AddressRange } from "../flow/model.js";
import { compact, holds } from "./addresses.js";
import { lastAtOrBelow } from "./sorted.js";

const WINDOW_SIZE = 16 * 1024;
const NO_BYTES: Uint8Array = new Uint8Array(0);

interface CodeRange extends AddressRange {
  readonly windows: Map<number, Uint8Array>;
}

function rangesOf({ starts, ends }: RangeTable): AddressRange[] {
  return Array.from(starts, (start, row) => ({ start: compact(start), end: compact(ends[row]) }));
}

/** A file's machine code, read a window at a time as it is needed. */
export class CodeBytes {
  readonly ranges: readonly CodeRange[];
  /** From the lowest byte of code to the highest. */
  readonly span: AddressRange;
  private readonly stubs: readonly AddressRange[];
  private readonly hasStubsAmongCode: boolean;
  private readonly data: RangeTable;
  private readonly result = new Scan();
  private window = NO_BYTES;
  private windowStart = 0;
  private windowEnd = 0;

  constructor(
    private readonly symtab: Symtab,
    readonly isa: Isa,
    private readonly fillerAt: Architecture["fillerAt"],
  ) {
    this.ranges = rangesOf(symtab.codeRanges()).map(({ start, end }) => ({ start, end, windows: new Map() }));
    this.span = {
      start: this.ranges[0]?.start ?? 0,
      end: this.ranges.reduce((highest, { end }) => Math.max(highest, end), 0),
    };
    this.hasStubsAmongCode = symtab.hasStubsAmongCode;
    this.data = symtab.dataInCode();
    this.stubs = rangesOf(symtab.pltRanges());
  }

  rangeAt(address: number): CodeRange | null {
    if (!holds(this.span, address)) return null;
    for (const range of this.ranges) if (holds(range, address)) return range;
    return null;
  }

  isCode(address: number): boolean {
    return this.rangeAt(address) !== null;
  }

  /** The stretches of code other than PLTs. */
  get functionRanges(): readonly AddressRange[] {
    return this.ranges.filter(({ start }) => !this.stubs.some((range) => holds(range, start)));
  }

  /** Whether the address lies in a PLT. */
  isStub(address: number): boolean {
    for (const range of this.stubs) if (holds(range, address)) return true;
    return this.hasStubsAmongCode && this.symtab.pltEntryAt(address) !== null;
  }

  /** The data among the instructions, as far as the file marks it. */
  get dataRanges(): AddressRange[] {
    return rangesOf(this.data);
  }

  /** The end of the marked data that holds an address, or else the address. */
  skipData(address: number): number {
    const { starts, ends } = this.data;
    const row = starts.length === 0 ? -1 : lastAtOrBelow(starts, address);
    if (row < 0 || address >= ends[row]) return address;
    const step = this.isa.instructionAlignment;
    return compact(Math.ceil(ends[row] / step) * step);
  }

  /** The length of the marked data or the filler at an address that is no instruction at all, or 0. */
  nonCodeAt(address: number): number {
    return this.skipData(address) - address || (this.fillerAt?.(this, address) ?? 0);
  }

  /** The default `result` is overwritten by the next call. Outside the code it is `invalid`. */
  scan(address: number, result = this.result): Scan {
    const offset = this.seek(address);
    this.isa.scan(this.window, offset, address, result);
    return result;
  }

  decode(address: number): Instruction {
    const offset = this.seek(address);
    return this.isa.decode(this.window, offset, address);
  }

  registerUse(start: number, end: number): RegisterUse {
    const offset = this.seek(start);
    if (offset + end - start <= this.window.length) {
      return this.isa.registerUse(this.window, offset, offset + end - start);
    }
    const bytes = this.bytesAt(start, end - start);
    return this.isa.registerUse(bytes, 0, bytes.length);
  }

  byteAt(address: number): number {
    const offset = this.seek(address);
    return this.window[offset];
  }

  /** In little-endian order. Bytes outside the code count as zeros. */
  int32At(address: number): number {
    const at = this.seek(address);
    const { window } = this;
    return window[at] | (window[at + 1] << 8) | (window[at + 2] << 16) | (window[at + 3] << 24);
  }

  /** Cut short where the code ends. */
  bytesAt(address: number, length: number): Uint8Array {
    const offset = this.seek(address);
    if (offset + length <= this.window.length) return this.window.subarray(offset, offset + length);
    const range = this.rangeAt(address);
    return range ? this.symtab.bytesAt(address, Math.min(length, range.end - address)) : NO_BYTES;
  }

  /** The end of the no-ops, trap bytes and other filler that start at an address, at most `limit`. */
  skipFiller(address: number, limit: number): number {
    let at = address;
    while (at < limit) {
      const scan = this.scan(at);
      const length =
        scan.isNop || scan.flow === "breakpoint" ? scan.length : (this.fillerAt?.(this, at) ?? 0);
      if (length === 0 || at + length > limit || this.skipData(at) > at) break;
      at += length;
    }
    return at;
  }

  /** Brings an address into the window, and gives its offset there. */
  private seek(address: number): number {
    if (address < this.windowStart || address >= this.windowEnd) this.moveWindow(address);
    return address - this.windowStart;
  }

  private moveWindow(address: number): void {
    const range = this.rangeAt(address);
    if (!range) {
      this.window = NO_BYTES;
      this.windowStart = this.windowEnd = address;
      return;
    }
    const start = compact(address - ((address - range.start) % WINDOW_SIZE));
    let window = range.windows.get(start);
    if (!window) {
      // Windows overlap, so that an instruction which starts in one also ends in it.
      const length = Math.min(WINDOW_SIZE + this.isa.maxInstructionLength, range.end - start);
      window = this.symtab.bytesAt(start, length);
      range.windows.set(start, window);
    }
    this.window = window;
    this.windowStart = start;
    this.windowEnd = Math.min(start + WINDOW_SIZE, range.end);
  }
}
