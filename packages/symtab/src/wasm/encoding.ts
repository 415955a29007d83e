import type { ByteReader } from "../bytes/byte-reader.js";
import type { WasmExternalKind, WasmMemory, WasmSection, WasmValueType } from "./model.js";

export const WASM_HEADER: readonly number[] = [0, 0x61, 0x73, 0x6d, 1, 0, 0, 0];

/** In the order in which a module has them. */
// prettier-ignore
export const WasmSectionId = {
  custom: 0, type: 1, import: 2, function: 3, table: 4, memory: 5, tag: 13, global: 6, export: 7, start: 8,
  element: 9, datacount: 12, code: 10, data: 11,
} as const;

// prettier-ignore
export const WasmTypeCode: Readonly<Record<WasmValueType, number>> = {
  i32: 0x7f, i64: 0x7e, f32: 0x7d, f64: 0x7c, v128: 0x7b, funcref: 0x70, externref: 0x6f, exnref: 0x69,
};

export const EXTERNAL_KINDS: readonly WasmExternalKind[] = ["function", "table", "memory", "global", "tag"];

const PAGE_SIZE = 65536;
const Limits = { hasMaximum: 1, shared: 2, wide: 4 } as const;

export const refuse = (reader: ByteReader, feature: string): never =>
  reader.fail(`the module uses ${feature}, which is not supported`);

export function readIndex(reader: ByteReader, count: number, what: string): number {
  const index = reader.uleb();
  return index < count ? index : reader.fail(`there is no ${what} ${index}`);
}

/** A count, and that many items. Each takes a byte at least, which bounds the work that a damaged count causes. */
export function readVector<T>(reader: ByteReader, read: (index: number) => T): T[] {
  const count = reader.uleb();
  if (count > reader.remaining) reader.fail(`${count} entries do not fit`);
  return Array.from({ length: count }, (_, index) => read(index));
}

export function readName(reader: ByteReader): string {
  const { length } = reader.slice(reader.uleb());
  return reader.bytes.toString("utf8", reader.position - length, reader.position);
}

export function readValueType(reader: ByteReader): WasmValueType {
  const code = reader.u8();
  for (const type in WasmTypeCode)
    if (WasmTypeCode[type as WasmValueType] === code) return type as WasmValueType;
  if (code === 0x63 || code === 0x64) refuse(reader, "typed references");
  if (code >= 0x6a && code <= 0x74) refuse(reader, "garbage collection");
  return reader.fail(`0x${code.toString(16)} is no value type`);
}

export function readGlobalType(reader: ByteReader): { type: WasmValueType; isMutable: boolean } {
  return { type: readValueType(reader), isMutable: readIndex(reader, 2, "mutability") === 1 };
}

export function readLimits(reader: ByteReader): WasmMemory {
  const flags = reader.u8();
  if (flags >= 2 * Limits.wide) refuse(reader, "custom page sizes");
  if (flags & Limits.wide) refuse(reader, "memory64");
  const size = reader.uleb() * PAGE_SIZE;
  if (flags & Limits.hasMaximum) reader.skipLeb();
  return { size, isShared: (flags & Limits.shared) !== 0 };
}

export function skipTableType(reader: ByteReader): void {
  readValueType(reader);
  readLimits(reader);
}

export function readSections(reader: ByteReader): WasmSection[] {
  const version = reader.skip(4).u32();
  if (version >> 16 === 1) refuse(reader, "the component model");
  if (version !== 1) reader.fail(`version ${version} of WebAssembly is unknown`, 4);
  const standard = Object.entries(WasmSectionId);
  const sections: WasmSection[] = [];
  for (let lastRank = 0; !reader.atEnd;) {
    const id = reader.u8();
    const rank = standard.findIndex(([, each]) => each === id);
    if (rank < 0) reader.fail(`section ${id} is unknown`);
    if (rank > 0 && rank <= lastRank) reader.fail(`the ${standard[rank][0]} section is out of order`);
    lastRank = Math.max(lastRank, rank);
    const contents = reader.take(reader.uleb());
    const name = rank === 0 ? readName(contents) : standard[rank][0];
    sections.push({ id, name, offset: contents.position, size: contents.remaining });
  }
  return sections;
}
