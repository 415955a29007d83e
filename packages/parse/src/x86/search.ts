import type { CandidateSink, ReferenceSearch } from "../architecture.js";
import {
  absolute,
  asBuffer,
  BAND,
  FIELD_SIZE,
  int32At,
  visitBand,
  WIDEST_SEARCHED_RANGE,
} from "../image/fields.js";

/** Whether the bytes before a field are those of `call`, `jmp`, `jcc`, `xbegin` or `lea r, [rip + …]`. */
function followsLongOpcode(bytes: Uint8Array, field: number): boolean {
  const last = bytes[field - 1];
  if ((last & 0xfe) === 0xe8) return true;
  if (field < 2) return false;
  const first = bytes[field - 2];
  if (first === 0x0f) return (last & 0xf0) === 0x80;
  return first === 0x8d ? (last & 0xc7) === 0x05 : first === 0xc7 && last === 0xf8;
}

function short(bytes: Uint8Array, address: number, start: number, end: number, sink: CandidateSink): void {
  for (let field = 1; field < bytes.length; field++) {
    const opcode = bytes[field - 1];
    // jcc; loop and jrcxz; jmp
    if ((opcode & 0xf0) !== 0x70 && (opcode & 0xfc) !== 0xe0 && opcode !== 0xeb) continue;
    const target = address + field + 1 + ((bytes[field] << 24) >> 24);
    if (target >= start && target < end) sink(address + field, target);
  }
}

function longByBytes(
  bytes: Uint8Array,
  address: number,
  start: number,
  end: number,
  sink: CandidateSink,
): void {
  // The field slides along a byte at a time, and its distance from the range is one unsigned comparison.
  const size = end - start;
  const origin = (address + FIELD_SIZE - start) | 0;
  let value = bytes.length > FIELD_SIZE ? int32At(bytes, 0) : 0;
  for (let field = 1; field <= bytes.length - FIELD_SIZE; field++) {
    value = (value >>> 8) | (bytes[field + 3] << 24);
    if ((origin + field + value) >>> 0 >= size || !followsLongOpcode(bytes, field)) continue;
    const target = address + field + FIELD_SIZE + value;
    if (target >= start && target < end) sink(address + field, target);
  }
}

function long(bytes: Uint8Array, address: number, start: number, end: number, sink: CandidateSink): void {
  if (end - start > WIDEST_SEARCHED_RANGE || bytes.length < BAND)
    return longByBytes(bytes, address, start, end, sink);
  const check = (field: number) => {
    const target = address + field + FIELD_SIZE + int32At(bytes, field);
    if (target >= start && target < end && followsLongOpcode(bytes, field)) sink(address + field, target);
  };
  // A field at offset `f` has to hold a value from `lowest - f` up to `highest - f`.
  const lowest = start - address - FIELD_SIZE;
  const highest = end - address - FIELD_SIZE;
  const buffer = asBuffer(bytes);
  for (let band = Math.floor((lowest - bytes.length) / BAND); band * BAND < highest; band++) {
    visitBand(buffer, Math.max(lowest - (band + 1) * BAND, 1), highest - band * BAND, band, check);
  }
}

export const search: ReferenceSearch = { shortReach: 130, overlap: 8, short, long, absolute };
