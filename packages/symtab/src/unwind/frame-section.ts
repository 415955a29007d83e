import { ByteReader } from "../bytes/byte-reader.js";
import { once } from "../bytes/once.js";
import { reorder, rowContaining, sortingOrder } from "../bytes/sorted.js";
import type { ElfFile } from "../elf/elf-file.js";
import { type CommonEntry, type FrameEntry, readCommonEntry, readFrameEntry } from "./entries.js";
import { readEncodedPointer, readEncodedValue } from "./pointers.js";

const WIDE_LENGTH = 0xffffffff;
const LONGEST_HEADER = 20;

export interface FrameBytes {
  readonly name: ".eh_frame" | ".debug_frame";
  readonly address: number;
  readonly size: number;
  read(offset: number, length: number): Uint8Array;
}

/** `.eh_frame` or `.debug_frame`: a list of CIEs and FDEs. */
export class FrameSection {
  /** The range of every FDE, and where it is. */
  readonly index = once(() => this.scan());
  private readonly commonEntries = new Map<number, CommonEntry>();

  constructor(
    private readonly file: ElfFile,
    private readonly bytes: FrameBytes,
  ) {}

  get address(): number {
    return this.bytes.address;
  }

  entryCovering(address: number): FrameEntry | null {
    const row = rowContaining(this.index(), address);
    return row < 0 ? null : this.entryAt(this.index().offsets[row]);
  }

  entryAt(offset: number): FrameEntry {
    const { reader, common } = this.open(offset);
    if (common === null) return reader.fail("a CIE stands where an FDE should be", offset);
    return readFrameEntry(reader, this.commonAt(common), this.bytes.address + offset);
  }

  private commonAt(offset: number): CommonEntry {
    let entry = this.commonEntries.get(offset);
    if (!entry) {
      const { reader, common } = this.open(offset);
      if (common !== null) reader.fail("an FDE stands where a CIE should be", offset);
      this.commonEntries.set(offset, (entry = readCommonEntry(reader)));
    }
    return entry;
  }

  private reader(offset: number, length: number): ByteReader {
    return new ByteReader(this.bytes.read(offset, length), this.file, this.file.origin(this.bytes.name));
  }

  /** A cursor on one entry alone, past its header. */
  private open(offset: number): { reader: ByteReader; common: number | null } {
    const head = this.reader(offset, LONGEST_HEADER);
    const { end, common } = this.readHeader(head, offset);
    return { reader: this.reader(offset, end).seek(head.position), common };
  }

  /** Gives where the entry ends in the reader, and the offset of its CIE unless it is one. */
  private readHeader(reader: ByteReader, readerOffset: number): { end: number; common: number | null } {
    const short = reader.u32();
    const length = short === WIDE_LENGTH ? reader.u64() : short;
    const field = reader.position;
    const end = field + length;
    if (length === 0) return { end, common: null };
    if (this.bytes.name === ".eh_frame") {
      const distance = reader.u32();
      return { end, common: distance === 0 ? null : readerOffset + field - distance };
    }
    const id = short === WIDE_LENGTH ? reader.i64() : reader.i32();
    return { end, common: id === -1 ? null : id };
  }

  private scan(): { starts: Float64Array; ends: Float64Array; offsets: Float64Array } {
    const reader = this.reader(0, this.bytes.size);
    const starts: number[] = [];
    const ends: number[] = [];
    const offsets: number[] = [];
    while (reader.remaining >= 4) {
      const offset = reader.position;
      const { end, common } = this.readHeader(reader, 0);
      if (end === offset + 4 && this.bytes.name === ".eh_frame") break;
      if (common !== null) {
        const encoding = this.commonAt(common).pointerEncoding;
        const start = readEncodedPointer(reader, encoding, this.bytes.address);
        const size = readEncodedValue(reader, encoding);
        // The linker leaves the entries of discarded functions at address 0.
        if (start > 0 && size > 0) {
          starts.push(start);
          ends.push(start + size);
          offsets.push(offset);
        }
      }
      reader.seek(end);
    }
    const order = sortingOrder(starts);
    return { starts: reorder(starts, order), ends: reorder(ends, order), offsets: reorder(offsets, order) };
  }
}
