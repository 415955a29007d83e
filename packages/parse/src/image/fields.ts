// Searches bytes for 32-bit fields by their value.
import type { CandidateSink } from "../architecture.js";

export const FIELD_SIZE = 4;
/** The values of a 32-bit field that share their upper two bytes. */
export const BAND = 0x10000;
/** For a range wider than this, one pass over every byte beats a search for each band. */
export const WIDEST_SEARCHED_RANGE = 2 * BAND;

export const asBuffer = (bytes: Uint8Array) => Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);

export function int32At(bytes: Uint8Array, at: number): number {
  return bytes[at] | (bytes[at + 1] << 8) | (bytes[at + 2] << 16) | (bytes[at + 3] << 24);
}

/** Visits the fields from offset `from` up to `to` whose upper half is `band`, at the speed of `memchr`. */
export function visitBand(
  bytes: Buffer,
  from: number,
  to: number,
  band: number,
  visit: (field: number) => void,
): void {
  const first = Math.max(from, 0);
  const piece = bytes.subarray(first + 2, Math.max(to + FIELD_SIZE - 1, 0));
  const upperHalf = Buffer.of(band & 0xff, (band >> 8) & 0xff);
  for (let at = piece.indexOf(upperHalf); at >= 0; at = piece.indexOf(upperHalf, at + 1)) visit(first + at);
}

export function absolute(
  bytes: Uint8Array,
  address: number,
  start: number,
  end: number,
  sink: CandidateSink,
): void {
  const check = (field: number) => {
    const target = int32At(bytes, field);
    if (target >= start && target < end) sink(address + field, target);
  };
  if (end - start > WIDEST_SEARCHED_RANGE) {
    for (let field = 0; field <= bytes.length - FIELD_SIZE; field++) check(field);
    return;
  }
  const buffer = asBuffer(bytes);
  for (let band = Math.floor(start / BAND); band * BAND < end; band++) {
    visitBand(buffer, 0, bytes.length, band, check);
  }
}
