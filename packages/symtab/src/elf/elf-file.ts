import { ByteReader } from "../bytes/byte-reader.js";
import { type ByteSource, NO_BYTES } from "../bytes/byte-source.js";
import { FormatError, type Origin } from "../bytes/format-error.js";
import { type FileRange, StringTable } from "../bytes/string-table.js";
import { decompress, isCompressed, readCompressionHeader } from "./compression.js";
import { SectionFlag, SectionType, SegmentType } from "./constants.js";
import { type Layout, readLayout } from "./headers.js";
import { machineFor } from "./machines.js";
import { variantOf } from "./variants.js";
import type { AddressLike, RangeTable, Section, Segment } from "./model.js";

const COMPRESSION_HEADER_SIZE = 24;

/** The container: an ELF file's headers, and its bytes by section or by address. */
export class ElfFile {
  /** `e_machine`. */
  readonly machine: number;
  /** `x86_64`, `aarch64`, `ppc64`… */
  readonly architecture: string;
  readonly addressSize: 4 | 8;
  readonly littleEndian: boolean;
  readonly entry: bigint;
  readonly segments: readonly Segment[];
  protected readonly header: Layout["header"];
  private readonly loads: readonly { start: number; segment: Segment }[];
  private sectionList: readonly Section[] | undefined;
  private readonly contents = new Map<Section, Uint8Array>();

  protected constructor(
    /** @internal */
    readonly source: ByteSource,
    readonly name: string,
    private readonly layout = readLayout(source, name),
  ) {
    this.header = layout.header;
    this.machine = this.header.machine;
    this.architecture = machineFor(this.machine).name;
    this.addressSize = this.header.addressSize;
    this.littleEndian = this.header.littleEndian;
    this.entry = this.header.entry;
    this.segments = layout.segments;
    this.loads = this.segments
      .filter(({ type }) => type === SegmentType.load)
      .map((segment) => ({ start: Number(segment.address), segment }));
  }

  /** What the file is for, such as `x32`, if that is not the usual convention of its machine. */
  get variant(): string | null {
    return variantOf(this.header);
  }

  get sections(): readonly Section[] {
    return (this.sectionList ??= this.layout.sections());
  }

  get interpreter(): string | null {
    const segment = this.findSegment(SegmentType.interpreter);
    if (!segment?.fileSize) return null;
    return this.rangeReader({ offset: segment.offset, size: segment.fileSize }, "interpreter").cString();
  }

  /** From the lowest to the highest address that is loaded. */
  get extent(): { readonly start: bigint; readonly end: bigint } {
    let start = this.loads.at(0)?.segment.address ?? 0n;
    let end = start;
    for (const { segment } of this.loads) {
      const segmentEnd = segment.address + BigInt(segment.memorySize);
      if (segment.address < start) start = segment.address;
      if (segmentEnd > end) end = segmentEnd;
    }
    return { start, end };
  }

  /** Executable sections, or executable segments if there are no section headers. */
  codeRanges(): RangeTable {
    if (this.sections.length > 0) {
      return this.rangeTable(
        this.sections.filter((s) => s.executable && s.readable && s.type !== SectionType.nobits),
      );
    }
    const code = this.loads.filter(({ segment }) => segment.executable);
    return this.rangeTable(code.map(({ segment }) => ({ ...segment, size: segment.fileSize })));
  }

  /** `.debug_x` also finds `.zdebug_x`. */
  findSection(name: string): Section | null {
    const compressedName = name.replace(/^\.debug_/, ".zdebug_");
    return this.sections.find((section) => section.name === name || section.name === compressedName) ?? null;
  }

  /** The first segment of a type. */
  findSegment(type: number): Segment | null {
    return this.segments.find((segment) => segment.type === type) ?? null;
  }

  sectionAt(address: AddressLike): Section | null {
    const holds = ({ readable, type, flags, address: start, size }: Section) => {
      // .tbss takes no room, so its addresses belong to the next section.
      const isPhantom = type === SectionType.nobits && (flags & SectionFlag.tls) !== 0;
      return readable && !isPhantom && address >= start && Number(address) - Number(start) < size;
    };
    return this.sections.find(holds) ?? null;
  }

  segmentAt(address: AddressLike): Segment | null {
    const at = Number(address);
    for (const { start, segment } of this.loads)
      if (at >= start && at < start + segment.memorySize) return segment;
    return null;
  }

  /** Whether the address is mapped, and the program cannot write there once it has been relocated. */
  isReadOnly(address: AddressLike): boolean {
    const segment = this.segmentAt(address);
    if (!segment?.writable) return segment !== null;
    const sealed = this.findSegment(SegmentType.relro);
    if (sealed)
      return address >= sealed.address && Number(address) - Number(sealed.address) < sealed.memorySize;
    return this.sectionAt(address)?.name.startsWith(".data.rel.ro") ?? false;
  }

  /** Decompressed and cached. Null if absent or without contents. */
  sectionData(which: Section | string): Uint8Array | null {
    const section = typeof which === "string" ? this.findSection(which) : which;
    if (!section || section.type === SectionType.nobits || section.type === SectionType.null) return null;
    let bytes = this.contents.get(section);
    if (!bytes) {
      const reader = this.rangeReader(section, section.name);
      bytes = isCompressed(section) ? decompress(reader, section) : reader.bytes;
      this.contents.set(section, bytes);
    }
    return bytes;
  }

  sectionReader(section: Section | string): ByteReader | null {
    const bytes = this.sectionData(section);
    return (
      bytes && new ByteReader(bytes, this, this.origin(typeof section === "string" ? section : section.name))
    );
  }

  /** Bytes `offset` to `offset + length` of the section, clipped, without reading the rest unless it is compressed. */
  sectionSlice(section: Section, offset: number, length: number): Uint8Array {
    if (section.type === SectionType.nobits || offset < 0) return NO_BYTES;
    const whole = isCompressed(section) ? this.sectionData(section) : this.contents.get(section);
    if (whole) return whole.subarray(offset, offset + length);
    return this.source.read(section.offset + offset, Math.min(length, section.size - offset));
  }

  /** The size of the section's data once decompressed. */
  sectionSize(section: Section): number {
    if (!isCompressed(section)) return section.size;
    const header = { offset: section.offset, size: Math.min(section.size, COMPRESSION_HEADER_SIZE) };
    return readCompressionHeader(this.rangeReader(header, section.name), section).size;
  }

  /** Up to `length` bytes: fewer where the segment's contents end, none if the address is not in the file. */
  bytesAt(address: AddressLike, length: number): Uint8Array {
    const range = this.rangeAt(address);
    return range ? this.source.read(range.offset, Math.min(length, range.size)) : NO_BYTES;
  }

  /** As `bytesAt`, for a pass over much of the file: the result may lie in `scratch`, and is no longer than that. */
  borrowBytesAt(address: AddressLike, scratch: Uint8Array): Uint8Array {
    const range = this.rangeAt(address);
    return range ? this.source.readInto(range.offset, scratch.subarray(0, range.size)) : NO_BYTES;
  }

  /** @internal The addresses of some areas, as far as the file really holds them. */
  rangeTable(areas: readonly (FileRange & { address: bigint })[]): RangeTable {
    const ranges = areas
      .map(({ address, offset, size }) => [
        Number(address),
        Number(address) + Math.min(size, this.source.size - offset),
      ])
      .filter(([start, end]) => end > start && Number.isSafeInteger(end))
      .sort(([a], [b]) => a - b);
    return {
      starts: Float64Array.from(ranges, ([start]) => start),
      ends: Float64Array.from(ranges, ([, end]) => end),
    };
  }

  /** @internal The stretch of the file from an address to the end of its segment's contents. */
  rangeAt(address: AddressLike): FileRange | null {
    const segment = this.segmentAt(address);
    if (!segment) return null;
    const within = Number(address) - Number(segment.address);
    return within < segment.fileSize
      ? { offset: segment.offset + within, size: segment.fileSize - within }
      : null;
  }

  /** @internal A cursor over up to `length` bytes at an address. */
  readerAt(address: AddressLike, length: number, structure: string): ByteReader {
    return new ByteReader(this.bytesAt(address, length), this, this.origin(structure));
  }

  /** @internal A cursor over a stretch that has to be in the file. */
  rangeReader({ offset, size }: FileRange, structure: string): ByteReader {
    if (size > 0 && offset + size > this.source.size) {
      throw new FormatError(
        this.origin(structure),
        Math.max(0, this.source.size - offset),
        "the file ends too early",
      );
    }
    return new ByteReader(this.source.read(offset, size), this, this.origin(structure));
  }

  /** @internal */
  strings(range: FileRange, structure: string): StringTable {
    return new StringTable(this.source, range, this.origin(structure));
  }

  /** @internal */
  origin(structure: string): Origin {
    return { file: this.name, structure };
  }
}
