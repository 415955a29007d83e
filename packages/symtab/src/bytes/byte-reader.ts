import { FormatError, type Origin } from "./format-error.js";

/** How a target lays out its numbers. */
export interface Encoding {
  readonly littleEndian: boolean;
  readonly addressSize: number;
}

const TWO_TO_32 = 2 ** 32;
/** Ten bytes hold 64 bits; assemblers may pad a little beyond that. */
const MAX_LEB_BYTES = 20;

/**
 * A cursor over bytes. Every read is checked against `end` and fails with a `FormatError`.
 * Reads that give a `number` round above 2^53; the `big` forms are exact.
 */
export class ByteReader {
  /** May be set freely: the next read checks it. */
  position = 0;
  /** Reads stop here. `fork` and `take` narrow it. */
  readonly end: number;
  readonly littleEndian: boolean;
  /** Width of `address()`. A DWARF unit may set its own. */
  addressSize: number;
  readonly bytes: Buffer;
  private readonly view: DataView;

  constructor(
    bytes: Uint8Array,
    encoding: Encoding,
    readonly origin: Origin,
    end = bytes.length,
  ) {
    const parent = encoding instanceof ByteReader && encoding.bytes === bytes ? encoding : null;
    this.bytes = Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
    this.view = parent?.view ?? new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    this.littleEndian = encoding.littleEndian;
    this.addressSize = encoding.addressSize;
    this.end = end;
  }

  get remaining(): number {
    return this.end - this.position;
  }

  get atEnd(): boolean {
    return this.position >= this.end;
  }

  /** Throws a `FormatError` about these bytes. */
  fail(problem: string, offset = this.position): never {
    throw new FormatError(this.origin, offset, problem);
  }

  /** A second cursor on the same bytes. Positions keep their meaning, and nothing is copied. */
  fork(position = this.position, end = this.end): ByteReader {
    if (!(position >= 0 && position <= end && end <= this.end)) this.fail("offset is out of range", position);
    const reader = new ByteReader(this.bytes, this, this.origin, end);
    reader.position = position;
    return reader;
  }

  /** A cursor confined to the next `length` bytes, which this one skips. */
  take(length: number): ByteReader {
    const start = this.advance(length);
    return this.fork(start, start + length);
  }

  seek(position: number): this {
    if (!(position >= 0 && position <= this.end)) this.fail("offset is out of range", position);
    this.position = position;
    return this;
  }

  skip(length: number): this {
    this.advance(length);
    return this;
  }

  /** The next `length` bytes, as a view. */
  slice(length: number): Uint8Array {
    const start = this.advance(length);
    return this.bytes.subarray(start, start + length);
  }

  u8(): number {
    return this.bytes[this.advance(1)];
  }

  i8(): number {
    return (this.u8() << 24) >> 24;
  }

  u16(): number {
    return this.view.getUint16(this.advance(2), this.littleEndian);
  }

  i16(): number {
    return this.view.getInt16(this.advance(2), this.littleEndian);
  }

  u32(): number {
    return this.view.getUint32(this.advance(4), this.littleEndian);
  }

  i32(): number {
    return this.view.getInt32(this.advance(4), this.littleEndian);
  }

  u64(): number {
    const first = this.u32();
    const second = this.u32();
    return this.littleEndian ? second * TWO_TO_32 + first : first * TWO_TO_32 + second;
  }

  i64(): number {
    const first = this.u32();
    const second = this.u32();
    return this.littleEndian ? (second | 0) * TWO_TO_32 + first : (first | 0) * TWO_TO_32 + second;
  }

  bigU64(): bigint {
    return this.view.getBigUint64(this.advance(8), this.littleEndian);
  }

  bigI64(): bigint {
    return this.view.getBigInt64(this.advance(8), this.littleEndian);
  }

  /** An unsigned integer of 1, 2, 3, 4 or 8 bytes. */
  unsigned(size: number): number {
    switch (size) {
      case 8:
        return this.u64();
      case 4:
        return this.u32();
      case 3:
        return this.littleEndian ? this.u16() | (this.u8() << 16) : (this.u16() << 8) | this.u8();
      case 2:
        return this.u16();
      case 1:
        return this.u8();
      default:
        return this.fail(`an integer cannot be ${size} bytes wide`);
    }
  }

  address(): number {
    return this.unsigned(this.addressSize);
  }

  bigAddress(): bigint {
    return this.addressSize === 8 ? this.bigU64() : BigInt(this.address());
  }

  /** A signed integer as wide as an address. */
  signedWord(): number {
    return this.addressSize === 8 ? this.i64() : this.i32();
  }

  uleb(): number {
    let byte = this.u8();
    if (byte < 0x80) return byte;
    let value = byte & 0x7f;
    for (let count = 1, scale = 0x80; count < MAX_LEB_BYTES; count++, scale *= 0x80) {
      byte = this.u8();
      value += (byte & 0x7f) * scale;
      if (byte < 0x80) return value;
    }
    return this.fail("LEB128 number is too long");
  }

  sleb(): number {
    const start = this.position;
    let value = 0;
    // Seven bytes fit a double exactly; a longer negative number would cancel to the wrong value.
    for (let count = 0, scale = 1; count < 7; count++, scale *= 0x80) {
      const byte = this.u8();
      if (byte < 0x80) return value + ((byte << 25) >> 25) * scale;
      value += (byte & 0x7f) * scale;
    }
    this.position = start;
    return Number(this.bigSleb());
  }

  bigUleb(): bigint {
    let value = 0n;
    for (let count = 0; count < MAX_LEB_BYTES; count++) {
      const byte = this.u8();
      value |= BigInt(byte & 0x7f) << BigInt(7 * count);
      if (byte < 0x80) return value;
    }
    return this.fail("LEB128 number is too long");
  }

  bigSleb(): bigint {
    const start = this.position;
    const bits = this.bigUleb();
    return BigInt.asIntN(7 * (this.position - start), bits);
  }

  skipLeb(): this {
    while (this.u8() >= 0x80);
    return this;
  }

  /** A NUL-terminated UTF-8 string. */
  cString(): string {
    const start = this.position;
    this.skipCString();
    return this.bytes.toString("utf8", start, this.position - 1);
  }

  skipCString(): void {
    this.position = this.terminatorFrom(this.position) + 1;
  }

  /** The NUL-terminated string at `offset`, leaving the cursor where it is. */
  cStringAt(offset: number): string {
    return this.bytes.toString("utf8", offset, this.terminatorFrom(offset));
  }

  private terminatorFrom(start: number): number {
    if (!(start >= 0 && start < this.end)) this.fail("string starts out of range", start);
    const terminator = this.bytes.indexOf(0, start);
    if (terminator < 0 || terminator >= this.end) this.fail("string has no end", start);
    return terminator;
  }

  private advance(length: number): number {
    const start = this.position;
    const next = start + length;
    if (!(next <= this.end && start >= 0 && length >= 0)) this.fail("data ends too early", start);
    this.position = next;
    return start;
  }
}
