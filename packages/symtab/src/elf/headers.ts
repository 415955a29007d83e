import { ByteReader, type Encoding } from "../bytes/byte-reader.js";
import type { ByteSource } from "../bytes/byte-source.js";
import { FormatError } from "../bytes/format-error.js";
import { StringTable } from "../bytes/string-table.js";
import { SectionFlag, SectionIndex } from "./constants.js";
import type { Section, Segment } from "./model.js";
import { whyNotElf } from "./other-formats.js";

interface HeaderTable {
  readonly offset: number;
  readonly entrySize: number;
  readonly count: number;
}

export interface FileHeader extends Encoding {
  readonly addressSize: 4 | 8;
  readonly type: number;
  readonly machine: number;
  /** `e_flags`. */
  readonly flags?: number;
  readonly entry: bigint;
  readonly segments: HeaderTable;
  readonly sections: HeaderTable;
  readonly sectionNames: number;
}

/** Where things are in a file. */
export interface Layout {
  readonly header: Omit<FileHeader, "segments" | "sections" | "sectionNames">;
  readonly segments: readonly Segment[];
  sections(): Section[];
}

export function readLayout(source: ByteSource, file: string): Layout {
  const header = readFileHeader(source, file);
  const segments = readSegments(source, header, file);
  return { header, segments, sections: () => readSections(source, header, file) };
}

const MAGIC = [0x7f, 0x45, 0x4c, 0x46];
const IDENTIFICATION_SIZE = 16;

export function readFileHeader(source: ByteSource, file: string): FileHeader {
  const origin = { file, structure: "ELF header" };
  const bytes = source.read(0, 64);
  if (MAGIC.some((byte, index) => bytes[index] !== byte)) throw new FormatError(origin, 0, whyNotElf(bytes));
  if (bytes[4] !== 1 && bytes[4] !== 2) throw new FormatError(origin, 4, "unknown ELF class");
  if (bytes[5] !== 1 && bytes[5] !== 2) throw new FormatError(origin, 5, "unknown byte order");
  const encoding = { addressSize: bytes[4] === 1 ? 4 : 8, littleEndian: bytes[5] === 1 } as const;
  const reader = new ByteReader(bytes, encoding, origin).skip(IDENTIFICATION_SIZE);
  const type = reader.u16();
  const machine = reader.u16();
  const entry = reader.skip(4).bigAddress();
  const segmentsOffset = reader.address();
  const sectionsOffset = reader.address();
  const flags = reader.u32();
  reader.skip(2);
  const segments = { offset: segmentsOffset, entrySize: reader.u16(), count: reader.u16() };
  const sections = { offset: sectionsOffset, entrySize: reader.u16(), count: reader.u16() };
  return { ...encoding, type, machine, flags, entry, segments, sections, sectionNames: reader.u16() };
}

function entriesOf(
  source: ByteSource,
  header: FileHeader,
  table: HeaderTable,
  file: string,
  structure: string,
) {
  const size = table.count * table.entrySize;
  const reader = new ByteReader(source.read(table.offset, size), header, { file, structure });
  if (reader.end < size) reader.fail("the file ends inside the table", reader.end);
  if (table.count > 0 && table.entrySize === 0) reader.fail("entries have no size");
  return Array.from({ length: table.count }, () => reader.take(table.entrySize));
}

export function readSegments(source: ByteSource, header: FileHeader, file: string): Segment[] {
  return entriesOf(source, header, header.segments, file, "program headers").map((reader) => {
    const type = reader.u32();
    const wideFlags = header.addressSize === 8 ? reader.u32() : null;
    const offset = reader.address();
    const address = reader.bigAddress();
    const fileSize = reader.skip(header.addressSize).address();
    const memorySize = reader.address();
    const flags = wideFlags ?? reader.u32();
    return {
      type,
      address,
      memorySize,
      offset,
      fileSize,
      alignment: reader.address(),
      readable: (flags & 4) !== 0,
      writable: (flags & 2) !== 0,
      executable: (flags & 1) !== 0,
    };
  });
}

function readSectionHeader(reader: ByteReader) {
  return {
    nameOffset: reader.u32(),
    type: reader.u32(),
    flags: reader.address(),
    address: reader.bigAddress(),
    offset: reader.address(),
    size: reader.address(),
    link: reader.u32(),
    info: reader.u32(),
    alignment: reader.address(),
    entrySize: reader.address(),
  };
}

export function readSections(source: ByteSource, header: FileHeader, file: string): Section[] {
  // The loader needs no section headers, so a program runs with them cut off.
  if (header.sections.offset === 0 || header.sections.offset >= source.size) return [];
  const read = (count: number) =>
    entriesOf(source, header, { ...header.sections, count }, file, "section headers").map(readSectionHeader);
  // Counts too large for the file header are kept in the first entry.
  const entries = read(header.sections.count || read(1)[0].size);
  const namesIndex =
    header.sectionNames === SectionIndex.extended ? entries.at(0)?.link : header.sectionNames;
  const namesRange = namesIndex ? entries.at(namesIndex) : undefined;
  const names = namesRange && new StringTable(source, namesRange, { file, structure: "section names" });
  // Spelled out, since spreading takes a millisecond for each file in code that has not warmed up.
  return entries.map((entry, index) => ({
    type: entry.type,
    flags: entry.flags,
    address: entry.address,
    offset: entry.offset,
    size: entry.size,
    link: entry.link,
    info: entry.info,
    alignment: entry.alignment,
    entrySize: entry.entrySize,
    index,
    name: names?.at(entry.nameOffset) ?? "",
    readable: (entry.flags & SectionFlag.alloc) !== 0,
    writable: (entry.flags & SectionFlag.write) !== 0,
    executable: (entry.flags & SectionFlag.execute) !== 0,
  }));
}
