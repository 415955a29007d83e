import type { Range } from "../space/address-space.js";

export const alignUp = (value: number, alignment: number): number => Math.ceil(value / alignment) * alignment;

const ANYWHERE: Range = { start: 0, end: Number.MAX_SAFE_INTEGER };

/** Keeps the books of free addresses. It touches no memory. */
export class Allocator {
  /** Ascending, and no two adjacent. */
  private spare: { start: number; end: number }[] = [];

  clone(): Allocator {
    const copy = new Allocator();
    copy.spare = this.spare.map((range) => ({ ...range }));
    return copy;
  }

  get spareBytes(): number {
    return this.spare.reduce((total, { start, end }) => total + end - start, 0);
  }

  /** The lowest place that fits within a window, or null. */
  take(size: number, alignment: number, window = ANYWHERE): number | null {
    const { spare } = this;
    for (let row = 0; row < spare.length; row++) {
      const range = spare[row];
      const start = alignUp(Math.max(range.start, window.start), alignment);
      const end = start + size;
      if (end > range.end || end > window.end) continue;
      if (start > range.start && end < range.end)
        spare.splice(row, 1, { start: range.start, end: start }, { start: end, end: range.end });
      else if (start > range.start) range.end = start;
      else if (end < range.end) range.start = end;
      else spare.splice(row, 1);
      return start;
    }
    return null;
  }

  give(start: number, size: number): void {
    const { spare } = this;
    const end = start + size;
    let row = 0;
    for (let high = spare.length; row < high;) {
      const middle = (row + high) >>> 1;
      if (spare[middle].start < start) row = middle + 1;
      else high = middle;
    }
    const joinsBefore = row > 0 && spare[row - 1].end === start;
    const joinsAfter = row < spare.length && spare[row].start === end;
    if (joinsBefore) spare[row - 1].end = joinsAfter ? spare.splice(row, 1)[0].end : end;
    else if (joinsAfter) spare[row].start = start;
    else spare.splice(row, 0, { start, end });
  }
}
