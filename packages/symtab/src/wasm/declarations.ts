import { createRequire } from "node:module";
import type { ByteReader } from "../bytes/byte-reader.js";
import {
  EXTERNAL_KINDS,
  readGlobalType,
  readIndex,
  readLimits,
  readName,
  readValueType,
  readVector,
  refuse,
  skipTableType,
  WASM_HEADER,
  WasmSectionId,
} from "./encoding.js";
import type { WasmExport, WasmImport, WasmMemory, WasmSignature, WasmValueType } from "./model.js";

/*
 * @webassemblyjs/wasm-parser decodes the imports and exports. It trusts the counts that it reads, knows neither
 * tags nor exception references, and rejects characters of four bytes, so it is shown only entries that have been
 * measured and put in a form that it knows.
 */

interface Tree {
  readonly fields: readonly { readonly type: string; readonly module: string; readonly name: string }[];
}

const FUNCTION_FORM = 0x60;
const NAME_SUBSECTIONS: Partial<Record<number, keyof Names>> = { 1: "function", 7: "global" };

function leb(value: number): number[] {
  return value < 0x80 ? [value] : [0x80 | (value & 0x7f), ...leb(value >>> 7)];
}

const sized = (bytes: Uint8Array) => Buffer.concat([Uint8Array.from(leb(bytes.length)), bytes]);

const vector = (id: number, entries: readonly Uint8Array[]) =>
  Buffer.concat([
    Uint8Array.of(id),
    sized(Buffer.concat([Uint8Array.from(leb(entries.length)), ...entries])),
  ]);

/** The next name, with each of its bytes as a character. `restored` undoes that. */
const shownName = (reader: ByteReader) =>
  sized(Buffer.from(Buffer.from(reader.slice(reader.uleb())).toString("latin1")));
const restored = (name: string) => Buffer.from(name, "latin1").toString();

function parse(reader: ByteReader, ...sections: Uint8Array[]): Tree {
  const { decode } = createRequire(import.meta.url)("@webassemblyjs/wasm-parser") as {
    decode: (bytes: Uint8Array, options: object) => { body: [Tree] };
  };
  try {
    const bytes = Buffer.concat([Uint8Array.from(WASM_HEADER), ...sections]);
    return decode(bytes, { ignoreCodeSection: true, ignoreDataSection: true }).body[0];
  } catch (error) {
    return reader.fail(error instanceof Error ? error.message : String(error));
  }
}

export function readSignatures(reader: ByteReader): WasmSignature[] {
  const types = () => readVector(reader, () => readValueType(reader));
  return readVector(reader, () => {
    const form = reader.u8();
    if (form >= 0x4e && form < FUNCTION_FORM) refuse(reader, "garbage collection");
    if (form !== FUNCTION_FORM) reader.fail(`0x${form.toString(16)} starts no function type`);
    return { parameters: types(), results: types() };
  });
}

const readKind = (reader: ByteReader) => EXTERNAL_KINDS[readIndex(reader, EXTERNAL_KINDS.length, "kind")];

export interface Imports {
  readonly all: WasmImport[];
  readonly functions: { readonly import: WasmImport; readonly signature: WasmSignature }[];
  readonly globals: {
    readonly import: WasmImport;
    readonly type: WasmValueType;
    readonly isMutable: boolean;
  }[];
  readonly memories: WasmMemory[];
}

export function readImports(reader: ByteReader, signatures: readonly WasmSignature[]): Imports {
  const imports: Imports = { all: [], functions: [], globals: [], memories: [] };
  const signature = () => signatures[readIndex(reader, signatures.length, "type")];
  const entries = readVector(reader, () => {
    // Each is shown to the parser as a constant global, a kind that needs no other section.
    const shown = Buffer.concat([shownName(reader), shownName(reader), Uint8Array.of(3, 0x7f, 0)]);
    const entry = { module: "", name: "", kind: readKind(reader) };
    if (entry.kind === "function") imports.functions.push({ import: entry, signature: signature() });
    else if (entry.kind === "global") imports.globals.push({ import: entry, ...readGlobalType(reader) });
    else if (entry.kind === "memory") imports.memories.push(readLimits(reader));
    else if (entry.kind === "tag") reader.skip(1).skipLeb();
    else skipTableType(reader);
    return { entry, shown };
  });
  const shown = entries.map((each) => each.shown);
  parse(reader, vector(WasmSectionId.import, shown)).fields.forEach(({ module, name }, at) =>
    imports.all.push(Object.assign(entries[at].entry, { module: restored(module), name: restored(name) })),
  );
  return imports;
}

/** `readFunction` reads the index of a function. */
export function readExports(reader: ByteReader, readFunction: () => number): WasmExport[] {
  const entries = readVector(reader, () => {
    // Each is shown to the parser as the one function that it is told of.
    const shown = Buffer.concat([shownName(reader), Uint8Array.of(0, 0)]);
    const kind = readKind(reader);
    return { shown, kind, index: kind === "function" ? readFunction() : reader.uleb() };
  });
  const { fields } = parse(
    reader,
    vector(WasmSectionId.type, [Uint8Array.of(FUNCTION_FORM, 0, 0)]),
    vector(WasmSectionId.function, [Uint8Array.of(0)]),
    vector(
      WasmSectionId.export,
      entries.map(({ shown }) => shown),
    ),
  );
  const exported = fields.filter(({ type }) => type === "ModuleExport");
  return entries.map(({ kind, index }, at) => ({ name: restored(exported[at].name), kind, index }));
}

export type Names = Partial<Record<"function" | "global", ReadonlyMap<number, string>>>;

export function readNames(reader: ByteReader): Names {
  const names: Names = {};
  while (!reader.atEnd) {
    const kind = NAME_SUBSECTIONS[reader.u8()];
    const part = reader.take(reader.uleb());
    if (kind) names[kind] = new Map(readVector(part, () => [part.uleb(), readName(part)]));
  }
  return names;
}
