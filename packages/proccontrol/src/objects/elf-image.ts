// The little of ELF that it takes to find objects in a process.
import type { Memory } from "../memory.js";
import { loadNative } from "../tracer/native.js";
import { numberAt } from "../words.js";
import { parseProgramKind } from "./program-kind.js";

const HEADER_SIZE = 64;
const ENTRY_OFFSET = 24;
const PT_LOAD = 1;
const PT_DYNAMIC = 2;
const DT_DEBUG = 21;

/** Run-time addresses. */
export interface ElfImage {
  readonly bias: number;
  readonly start: number;
  readonly end: number;
  /** The whole pages between its segments. The kernel leaves them free, so anything may come to lie there. */
  readonly holes: readonly { readonly start: number; readonly end: number }[];
  readonly entry: number;
  readonly dynamic: { readonly address: number; readonly size: number } | null;
}

/** The object whose first byte is mapped at `start`, or null if that is no ELF header. */
export function readImage(memory: Memory, start: number): ElfImage | null {
  const { wordSize } = memory;
  const header = Buffer.from(memory.read(start, HEADER_SIZE));
  if (parseProgramKind(header)?.wordSize !== wordSize) return null;
  // In both classes, three words and two short fields lie between the entry's offset and these.
  const entrySize = header.readUInt16LE(ENTRY_OFFSET + 3 * wordSize + 6);
  const count = header.readUInt16LE(ENTRY_OFFSET + 3 * wordSize + 8);
  const table = memory.read(start + numberAt(header, ENTRY_OFFSET + wordSize, wordSize), entrySize * count);
  const word = (at: number, index: number) => numberAt(table, at + index * wordSize, wordSize);
  const segments = Array.from({ length: count }, (_, index) => index * entrySize).map((at) => ({
    type: numberAt(table, at, 4),
    offset: word(at, 1),
    address: word(at, 2),
    size: word(at, 5),
  }));

  const loads = segments.filter((segment) => segment.type === PT_LOAD);
  if (loads.length === 0) return null;
  const bias = start - (loads[0].address - loads[0].offset);
  const dynamic = segments.find((segment) => segment.type === PT_DYNAMIC);
  const { pageSize } = loadNative().native;
  const gaps = loads.slice(1).map((segment, index) => ({
    start: Math.ceil((bias + loads[index].address + loads[index].size) / pageSize) * pageSize,
    end: Math.floor((bias + segment.address) / pageSize) * pageSize,
  }));
  return {
    bias,
    holes: gaps.filter((gap) => gap.start < gap.end),
    start,
    entry: bias + numberAt(header, ENTRY_OFFSET, wordSize),
    end: bias + Math.max(...loads.map((segment) => segment.address + segment.size)),
    dynamic: dynamic ? { address: bias + dynamic.address, size: dynamic.size } : null,
  };
}

/** The file offset at which the section headers end, of the object mapped at `start`. */
export function sectionHeadersEnd(memory: Memory, start: number): number {
  const { wordSize } = memory;
  const header = Buffer.from(memory.read(start, HEADER_SIZE));
  const entrySize = header.readUInt16LE(ENTRY_OFFSET + 3 * wordSize + 10);
  const count = header.readUInt16LE(ENTRY_OFFSET + 3 * wordSize + 12);
  return numberAt(header, ENTRY_OFFSET + 2 * wordSize, wordSize) + entrySize * count;
}

/** The address of the word in which the loader leaves the address of its `r_debug`. */
export function findDebugSlot(memory: Memory, { dynamic }: ElfImage): number | null {
  if (!dynamic) return null;
  const { wordSize } = memory;
  const entries = memory.read(dynamic.address, dynamic.size);
  for (let at = 0; at + 2 * wordSize <= dynamic.size; at += 2 * wordSize) {
    if (numberAt(entries, at, wordSize) === DT_DEBUG) return dynamic.address + at + wordSize;
  }
  return null;
}
