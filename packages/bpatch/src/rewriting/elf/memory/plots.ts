import type { Symtab } from "@bpatch/symtab";
import { alignUp } from "../../../engine/allocator.js";
import { BPatchError } from "../../../library/errors.js";

/** Where a file is shown, and the address at which the room that it may grow into ends. */
export interface Plot {
  readonly bias: number;
  readonly end: number;
}

const MIB = 2 ** 20;
/** With 64 bits, files are so far apart that no jump reaches from one to another. */
const WIDE = { start: 0x5b00_0000_0000, spacing: 2 ** 36 };
/** With 32 bits, they are among numbers that data seldom has: as an `int` huge and negative, as a `float` tiny. */
const NARROW = { start: 0x8b00_0000, end: 0xff00_0000, ofFirst: 512 * MIB, most: 128 * MIB };
/** How far code finds its data, and unwind tables their code, less room for the tables that are added last. */
const LARGEST_FILE = 2 ** 31 - 257 * MIB;

/** Gives position-independent files the addresses that stand for those that the loader will choose. */
export class Plots {
  private count = 0;
  private next = NARROW.start;

  take({ addressSize, extent, isPositionIndependent, name }: Symtab, mayGrow: boolean): Plot {
    const ordinal = this.count++;
    if (!isPositionIndependent) return { bias: 0, end: LARGEST_FILE };
    if (addressSize === 8) {
      const bias = WIDE.start + ordinal * WIDE.spacing;
      return { bias, end: bias + Number(extent.start) + LARGEST_FILE };
    }
    const [bias, size] = [this.next, Number(extent.end)];
    const growth = ordinal === 0 ? NARROW.ofFirst : mayGrow ? Math.min(4 * MIB + 16 * size, NARROW.most) : 0;
    const end = alignUp(bias + size + growth + MIB, MIB);
    if (end > NARROW.end) throw new BPatchError("outOfMemory", `32 bits leave no addresses for ${name}`);
    this.next = end + MIB;
    return { bias, end };
  }

  /** Whether a number is among those that files are given, now or later. */
  covers(value: number): boolean {
    return value >= WIDE.start || (value >= NARROW.start && value < NARROW.end);
  }
}
