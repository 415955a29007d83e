import type { AddressRange } from "../flow/model.js";
import { compact } from "../image/addresses.js";
import type { Extent } from "../image/chart.js";
import type { Image } from "../image/image.js";
import { lastAtOrBelow } from "../image/sorted.js";

/** The code of a file, divided into what its tables describe and the gaps that hold more than filler. */
export function divide({ chart, code }: Image): { extents: Extent[]; gaps: AddressRange[] } {
  const extents: Extent[] = [];
  const gaps: AddressRange[] = [];
  for (const range of code.functionRanges) {
    let covered = range.start;
    for (let at = range.start; at < range.end;) {
      const extent = chart.extentAt(at);
      const next = chart.nextStart(at);
      if (extent?.start === at) extents.push(extent);
      covered = Math.max(covered, extent?.end ?? at);
      if (code.skipFiller(covered, next) < next) gaps.push({ start: covered, end: next });
      at = next;
    }
  }
  return { extents, gaps };
}

/** Which bytes of the gaps are accounted for. */
export class Coverage {
  private readonly starts: number[];
  private readonly flags: Uint8Array[];

  constructor(readonly gaps: readonly AddressRange[]) {
    this.starts = gaps.map(({ start }) => start);
    this.flags = gaps.map(({ start, end }) => new Uint8Array(end - start));
  }

  clear(): void {
    for (const flags of this.flags) flags.fill(0);
  }

  isInGap(address: number): boolean {
    const gap = lastAtOrBelow(this.starts, address);
    return gap >= 0 && address < this.gaps[gap].end;
  }

  cover({ start, end }: AddressRange): void {
    for (let gap = lastAtOrBelow(this.starts, end - 1); gap >= 0 && this.gaps[gap].end > start; gap--) {
      this.flags[gap].fill(1, Math.max(start - this.starts[gap], 0), end - this.starts[gap]);
    }
  }

  /** The first stretch of a gap, from an address on, that is not accounted for. */
  holeFrom(address: number): AddressRange | null {
    for (let gap = Math.max(lastAtOrBelow(this.starts, address), 0); gap < this.gaps.length; gap++) {
      const base = this.starts[gap];
      const start = this.flags[gap].indexOf(0, Math.max(address - base, 0));
      if (start < 0) continue;
      const end = this.flags[gap].indexOf(1, start);
      return { start: compact(base + start), end: end < 0 ? this.gaps[gap].end : compact(base + end) };
    }
    return null;
  }

  isCovered(address: number): boolean {
    const gap = lastAtOrBelow(this.starts, address);
    return gap < 0 || this.flags[gap][address - this.starts[gap]] !== 0;
  }
}

/**
 * Tells where a function in a gap ends at the latest: at the first padding that its own jumps do not reach across.
 * No-ops also align loops and the cases of a switch, so they count for less than traps do.
 */
export class EndFinder {
  /** Code built for size has no padding, and would be read again for each of its functions. */
  private readonly unpaddedFrom = new Map<number, number>();

  constructor(private readonly image: Image) {}

  likelyEnd(entry: number, limit: number): number {
    const { code, architecture } = this.image;
    const unpadded = this.unpaddedFrom.get(limit) ?? limit;
    let furthestBranch = entry;
    let furthestJump = entry;
    let afterPadding = entry;
    for (let at = entry; at < unpadded;) {
      const { flow, length, target, isConditional } = code.scan(at);
      // A table that describes a function ends it, and filler that is no instruction counts as a trap.
      const filler = architecture.fillerAt?.(code, at) ?? 0;
      const isTrap = filler > 0 && (flow === "invalid" || architecture.isImplausible(code.decode(at)));
      if (filler > length || (isTrap && at >= furthestBranch))
        return Math.max(code.skipFiller(at, limit), at + length);
      const isInside = target < limit;
      if (flow === "conditional-jump" && isInside) furthestBranch = Math.max(furthestBranch, target);
      if (flow === "jump" && isInside) furthestJump = Math.max(furthestJump, target);
      if (flow === "indirect-jump") furthestJump = limit;
      at += length;
      if (
        isConditional ||
        flow === "next" ||
        flow === "conditional-jump" ||
        flow === "call" ||
        flow === "indirect-call"
      )
        continue;

      const next = code.skipFiller(at, limit);
      if (next === at || next % architecture.functionAlignment !== 0) continue;
      afterPadding = next;
      if (next <= furthestBranch) continue;
      if (next > furthestJump || code.scan(next - code.isa.instructionAlignment).flow === "breakpoint")
        return next;
      if (!architecture.fillerAt) at = next;
    }
    this.unpaddedFrom.set(limit, Math.min(afterPadding, unpadded));
    return limit;
  }
}
