import type { ElfFile } from "../elf/elf-file.js";
import type { CallSite } from "./model.js";
import { PointerEncoding, readEncodedPointer, readEncodedValue } from "./pointers.js";

const STRUCTURE = ".gcc_except_table";
const LONGEST_HEADER = 48;

/** The call sites of an exception table, in the format that C++, Rust and C's cleanups share. */
export function readCallSites(file: ElfFile, address: number, functionStart: number): CallSite[] {
  const header = file.readerAt(address, LONGEST_HEADER, STRUCTURE);
  const baseEncoding = header.u8();
  const padBase =
    baseEncoding === PointerEncoding.omitted
      ? functionStart
      : readEncodedPointer(header, baseEncoding, address);
  if (header.u8() !== PointerEncoding.omitted) header.skipLeb();
  const encoding = header.u8();
  const size = header.uleb();
  const reader = file.readerAt(address + header.position, size, STRUCTURE);
  const sites: CallSite[] = [];
  while (!reader.atEnd) {
    const start = functionStart + readEncodedValue(reader, encoding);
    const end = start + readEncodedValue(reader, encoding);
    const pad = readEncodedValue(reader, encoding);
    reader.skipLeb();
    sites.push({
      start: BigInt(start),
      end: BigInt(end),
      landingPad: pad === 0 ? null : BigInt(padBase + pad),
    });
  }
  return sites;
}
