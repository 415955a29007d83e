import { Reply } from "./tracer/wire.js";

/** The last contents of some memory of a process that has ended. Pages of zeros take no room. */
export class Snapshot {
  private readonly ranges: { start: number; end: number }[];
  private readonly pieces: { address: number; bytes: Uint8Array }[];

  constructor(encoded: Uint8Array) {
    const reply = new Reply(encoded);
    this.ranges = reply.isAtEnd ? [] : reply.list(() => ({ start: reply.number(), end: reply.number() }));
    this.pieces = reply.rest(() => ({ address: reply.number(), bytes: reply.bytes() }));
  }

  /** Null unless all of it was kept. */
  read(address: number, size: number): Uint8Array | null {
    let covered = address;
    for (const { start, end } of this.ranges) if (start <= covered && covered < end) covered = end;
    if (covered < address + size) return null;

    const bytes = new Uint8Array(size);
    for (let index = this.firstPieceAfter(address); index < this.pieces.length; index++) {
      const piece = this.pieces[index];
      const offset = piece.address - address;
      if (offset >= size) break;
      bytes.set(piece.bytes.subarray(Math.max(0, -offset), size - offset), Math.max(0, offset));
    }
    return bytes;
  }

  /** The first piece that ends after `address`. */
  private firstPieceAfter(address: number): number {
    let low = 0;
    for (let high = this.pieces.length; low < high;) {
      const middle = (low + high) >> 1;
      if (this.pieces[middle].address + this.pieces[middle].bytes.length <= address) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}
