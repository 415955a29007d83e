import { ByteReader } from "../bytes/byte-reader.js";
import { once } from "../bytes/once.js";
import { reorder, sortingOrder } from "../bytes/sorted.js";
import { SectionType, SegmentType } from "../elf/constants.js";
import type { ElfFile } from "../elf/elf-file.js";
import type { RangeTable } from "../elf/model.js";
import { readCallSites } from "./call-sites.js";
import type { FrameEntry } from "./entries.js";
import { FrameSection } from "./frame-section.js";
import type { FrameDescription } from "./model.js";
import { PointerEncoding, readEncodedPointer } from "./pointers.js";
import { readRows } from "./rows.js";

const NO_RANGES: RangeTable = { starts: new Float64Array(0), ends: new Float64Array(0) };

/** `.eh_frame_hdr`. Its table is pairs of offsets from `address`: a function's start, and its FDE. */
interface SearchTable {
  readonly address: number;
  readonly frames: number;
  readonly table: ByteReader | null;
}

/** A file's call-frame information. */
export class Frames {
  private readonly search = once(() => readSearchTable(this.file));
  private readonly loaded = once(() => this.openLoaded());
  private readonly debug = once(() => this.openDebug());
  private readonly described = new Map<number, FrameDescription>();

  readonly ranges = once<RangeTable>(() => {
    const loaded = this.loadedRanges();
    return loaded.starts.length > 0 ? loaded : (this.debug()?.index() ?? NO_RANGES);
  });

  constructor(private readonly file: ElfFile) {}

  at(address: number): FrameDescription | null {
    const entry = this.loadedEntry(address) ?? this.debug()?.entryCovering(address);
    if (!entry) return null;
    let description = this.described.get(entry.start);
    if (!description) this.described.set(entry.start, (description = describe(this.file, entry)));
    return description;
  }

  private loadedRanges(): RangeTable {
    const section = this.loaded();
    const table = this.search()?.table;
    if (!section) return NO_RANGES;
    if (!table || this.file.findSection(".eh_frame")) return section.index();
    // With no section header to say where the list ends, only the search table tells entries from other data.
    const entries = Array.from({ length: Math.floor(table.end / 8) }, (_, row) => this.entryInRow(row));
    const starts = entries.map((entry) => entry?.start ?? 0);
    const ends = entries.map((entry) => entry?.end ?? 0);
    const order = sortingOrder(starts);
    return { starts: reorder(starts, order), ends: reorder(ends, order) };
  }

  private loadedEntry(address: number): FrameEntry | null {
    const search = this.search();
    if (!search?.table) return this.loaded()?.entryCovering(address) ?? null;
    let low = 0;
    let high = Math.floor(search.table.end / 8);
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (search.address + search.table.seek(8 * middle).i32() <= address) low = middle + 1;
      else high = middle;
    }
    const entry = low > 0 ? this.entryInRow(low - 1) : null;
    return entry && address >= entry.start && address < entry.end ? entry : null;
  }

  private entryInRow(row: number): FrameEntry | null {
    const search = this.search();
    const section = this.loaded();
    if (!search?.table || !section) return null;
    return section.entryAt(search.address + search.table.seek(8 * row + 4).i32() - section.address);
  }

  private openLoaded(): FrameSection | null {
    const { file } = this;
    const section = file.findSection(".eh_frame");
    if (section?.type === SectionType.nobits) return null;
    const address = section ? Number(section.address) : this.search()?.frames;
    const range = section ?? (address === undefined ? null : file.rangeAt(address));
    if (!range || address === undefined) return null;
    const read = (at: number, length: number) =>
      file.source.read(range.offset + at, Math.min(length, range.size - at));
    return new FrameSection(file, { name: ".eh_frame", address, size: range.size, read });
  }

  private openDebug(): FrameSection | null {
    const bytes = this.file.sectionData(".debug_frame");
    if (!bytes) return null;
    const read = (at: number, length: number) => bytes.subarray(at, at + length);
    return new FrameSection(this.file, { name: ".debug_frame", address: 0, size: bytes.length, read });
  }
}

function readSearchTable(file: ElfFile): SearchTable | null {
  const segment = file.findSegment(SegmentType.ehFrameHeader);
  if (!segment?.fileSize) return null;
  const address = Number(segment.address);
  const reader = file.readerAt(address, segment.fileSize, ".eh_frame_hdr");
  if (reader.atEnd || reader.u8() !== 1) return null;
  const [framesEncoding, countEncoding, tableEncoding] = reader.slice(3);
  const frames = readEncodedPointer(reader, framesEncoding, address);
  if (countEncoding === PointerEncoding.omitted || tableEncoding !== PointerEncoding.tableEntry) {
    return { address, frames, table: null };
  }
  const count = readEncodedPointer(reader, countEncoding, address);
  const table = new ByteReader(reader.slice(8 * count), file, reader.origin);
  return { address, frames, table };
}

function describe(file: ElfFile, entry: FrameEntry): FrameDescription {
  const rows = once(() => readRows(entry));
  return {
    start: BigInt(entry.start),
    end: BigInt(entry.end),
    isSignalFrame: entry.common.isSignalFrame,
    returnAddressRegister: entry.common.returnAddressRegister,
    lsda: entry.lsda === 0 ? null : BigInt(entry.lsda),
    rows,
    rowAt: (address) => rows().find(({ start, end }) => address >= start && address < end) ?? null,
    callSites: () => (entry.lsda === 0 ? [] : readCallSites(file, entry.lsda, entry.start)),
  };
}
