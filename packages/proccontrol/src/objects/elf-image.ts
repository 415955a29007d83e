// The little of ELF that it takes to find objects in a process of our own kind: 64-bit and little-endian.
import { closeSync, openSync, readSync } from "node:fs";
import type { Memory } from "../memory.js";

const HEADER_SIZE = 64;
const MAGIC = 0x464c457f;
const CLASS_64 = 2;
const PT_LOAD = 1;
const PT_DYNAMIC = 2;
const DT_DEBUG = 21n;
const DYNAMIC_ENTRY_SIZE = 16;

/** Run-time addresses. */
export interface ElfImage {
  readonly bias: number;
  readonly start: number;
  readonly end: number;
  readonly entry: number;
  readonly dynamic: { readonly address: number; readonly size: number } | null;
}

const viewOf = (bytes: Uint8Array) => new DataView(bytes.buffer, bytes.byteOffset, bytes.length);

/** `e_machine`, or 0 for a 32-bit file. Null if the file cannot be read. */
export function readMachine(path: string): number | null {
  const header = new Uint8Array(HEADER_SIZE);
  let descriptor;
  try {
    descriptor = openSync(path, "r");
    readSync(descriptor, header);
    return header[4] === CLASS_64 ? viewOf(header).getUint16(18, true) : 0;
  } catch {
    return null;
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
}

/** The object whose first byte is mapped at `start`, or null if that is no ELF header. */
export function readImage(memory: Memory, start: number): ElfImage | null {
  const header = viewOf(memory.read(start, HEADER_SIZE));
  if (header.getUint32(0, true) !== MAGIC || header.getUint8(4) !== CLASS_64) return null;
  const entrySize = header.getUint16(54, true);
  const count = header.getUint16(56, true);
  const table = viewOf(memory.read(start + Number(header.getBigUint64(32, true)), entrySize * count));
  const word = (offset: number) => Number(table.getBigUint64(offset, true));
  const segments = Array.from({ length: count }, (_, index) => index * entrySize).map((at) => ({
    type: table.getUint32(at, true),
    offset: word(at + 8),
    address: word(at + 16),
    size: word(at + 40),
  }));

  const loads = segments.filter((segment) => segment.type === PT_LOAD);
  if (loads.length === 0) return null;
  const bias = start - (loads[0].address - loads[0].offset);
  const dynamic = segments.find((segment) => segment.type === PT_DYNAMIC);
  return {
    bias,
    start,
    entry: bias + Number(header.getBigUint64(24, true)),
    end: bias + Math.max(...loads.map((segment) => segment.address + segment.size)),
    dynamic: dynamic ? { address: bias + dynamic.address, size: dynamic.size } : null,
  };
}

/** The address of the word in which the loader leaves the address of its `r_debug`. */
export function findDebugSlot(memory: Memory, { dynamic }: ElfImage): number | null {
  if (!dynamic) return null;
  const entries = viewOf(memory.read(dynamic.address, dynamic.size));
  for (let at = 0; at + DYNAMIC_ENTRY_SIZE <= dynamic.size; at += DYNAMIC_ENTRY_SIZE) {
    if (entries.getBigUint64(at, true) === DT_DEBUG) return dynamic.address + at + DYNAMIC_ENTRY_SIZE / 2;
  }
  return null;
}
