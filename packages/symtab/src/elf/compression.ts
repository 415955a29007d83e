import { createRequire } from "node:module";
import type * as Zlib from "node:zlib";
import type * as Zstd from "fzstd";
import type { ByteReader } from "../bytes/byte-reader.js";
import { SectionFlag } from "./constants.js";
import type { Section } from "./model.js";

const ZLIB = 1;
const ZSTD = 2;
const MAX_SIZE = 2 ** 32 - 1;

export function isCompressed(section: Section): boolean {
  return (section.flags & SectionFlag.compressed) !== 0 || section.name.startsWith(".zdebug");
}

export function readCompressionHeader(
  reader: ByteReader,
  section: Section,
): { format: number; size: number } {
  if ((section.flags & SectionFlag.compressed) === 0) {
    const header = Buffer.from(reader.slice(12));
    if (header.toString("latin1", 0, 4) !== "ZLIB") reader.fail("the ZLIB signature is missing", 0);
    return { format: ZLIB, size: Number(header.readBigUInt64BE(4)) };
  }
  const format = reader.u32();
  const size = reader.seek(reader.addressSize).address();
  reader.skip(reader.addressSize);
  return { format, size };
}

export function decompress(reader: ByteReader, section: Section): Uint8Array {
  const { format, size } = readCompressionHeader(reader, section);
  if (format !== ZLIB && format !== ZSTD) reader.fail(`compression format ${format} is unknown`, 0);
  if (size > MAX_SIZE) reader.fail("the section is too large to decompress", 0);
  const packed = reader.slice(reader.remaining);
  const load = createRequire(import.meta.url);
  let bytes: Uint8Array;
  try {
    bytes =
      format === ZLIB
        ? (load("node:zlib") as typeof Zlib).inflateSync(packed, {
            maxOutputLength: size + 1,
            chunkSize: 1 << 20,
          })
        : (load("fzstd") as typeof Zstd).decompress(packed);
  } catch (error) {
    return reader.fail(`cannot decompress: ${(error as Error).message}`, 0);
  }
  if (bytes.length !== size) reader.fail(`decompresses to ${bytes.length} bytes, not ${size}`, 0);
  return bytes;
}
