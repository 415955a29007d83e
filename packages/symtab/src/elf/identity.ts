import type { ByteSource } from "../bytes/byte-source.js";
import { SectionType, SegmentType } from "./constants.js";
import type { ElfFile } from "./elf-file.js";
import type { DebugLink } from "./model.js";

const BUILD_ID_NOTE = 3;
const NOTE_HEADER_SIZE = 12;

function alignUp(value: number, alignment: number): number {
  return Math.ceil(value / alignment) * alignment;
}

export function readBuildId(file: ElfFile): string | null {
  const areas =
    file.sections.length > 0
      ? file.sections.filter(({ type }) => type === SectionType.note)
      : file.segments
          .filter(({ type }) => type === SegmentType.note)
          .map((s) => ({ ...s, size: s.fileSize }));
  for (const area of areas) {
    const reader = file.rangeReader(area, "notes");
    const alignment = area.alignment === 8 ? 8 : 4;
    while (reader.remaining >= NOTE_HEADER_SIZE) {
      const [nameSize, size, type] = [reader.u32(), reader.u32(), reader.u32()];
      const name = reader.position;
      const start = alignUp(name + nameSize, alignment);
      if (start + size > reader.end) break;
      if (type === BUILD_ID_NOTE && reader.bytes.toString("latin1", name, name + nameSize) === "GNU\0") {
        return reader.bytes.toString("hex", start, start + size);
      }
      reader.position = alignUp(start + size, alignment);
    }
  }
  return null;
}

export function readDebugLink(file: ElfFile): DebugLink | null {
  const reader = file.sectionReader(".gnu_debuglink");
  if (!reader) return null;
  const name = reader.cString();
  return { name, crc: reader.seek(alignUp(reader.position, 4)).u32() };
}

/** The CRC-32 by which `.gnu_debuglink` recognises a file. */
export function checksumOf(source: ByteSource): number {
  const table = Int32Array.from({ length: 256 }, (_, value) => {
    for (let bit = 0; bit < 8; bit++) value = value & 1 ? 0xedb88320 ^ (value >>> 1) : value >>> 1;
    return value;
  });
  const pieceSize = 1 << 20;
  let crc = -1;
  for (let offset = 0; offset < source.size; offset += pieceSize) {
    const piece = source.read(offset, pieceSize);
    for (let at = 0; at < piece.length; at++) crc = table[(crc ^ piece[at]) & 0xff] ^ (crc >>> 8);
  }
  return ~crc >>> 0;
}
