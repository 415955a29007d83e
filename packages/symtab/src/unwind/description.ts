import { lastAtOrBefore } from "../bytes/sorted.js";
import type { ElfFile } from "../elf/elf-file.js";
import type { AddressLike } from "../elf/model.js";
import { readCallSites } from "./call-sites.js";
import type { FrameEntry } from "./entries.js";
import type { CallSite, FrameDescription, FrameRow } from "./model.js";
import { readRows } from "./rows.js";

/** An FDE as callers see it. Its instructions are run only when a row is asked for. */
export class Description implements FrameDescription {
  readonly start: bigint;
  readonly end: bigint;
  readonly isSignalFrame: boolean;
  readonly returnAddressRegister: number;
  readonly lsda: bigint | null;
  private knownRows: FrameRow[] | undefined;
  private rowStarts: number[] | undefined;

  constructor(
    private readonly file: ElfFile,
    private readonly entry: FrameEntry,
  ) {
    this.start = BigInt(entry.start);
    this.end = BigInt(entry.end);
    this.isSignalFrame = entry.common.isSignalFrame;
    this.returnAddressRegister = entry.common.returnAddressRegister;
    this.lsda = entry.lsda === 0 ? null : BigInt(entry.lsda);
  }

  holds(address: number): boolean {
    return address >= this.entry.start && address < this.entry.end;
  }

  rows(): FrameRow[] {
    return (this.knownRows ??= readRows(this.entry));
  }

  rowAt(address: AddressLike): FrameRow | null {
    const at = Number(address);
    if (!this.holds(at)) return null;
    if (at === this.entry.start) return (this.knownRows ?? readRows(this.entry, 1))[0];
    this.rowStarts ??= this.rows().map(({ start }) => Number(start));
    return this.rows()[lastAtOrBefore(this.rowStarts, at)];
  }

  callSites(): CallSite[] {
    const { lsda, start } = this.entry;
    return lsda === 0 ? [] : readCallSites(this.file, lsda, start);
  }
}
