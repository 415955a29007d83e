import { ByteReader } from "../bytes/byte-reader.js";
import { FormatError } from "../bytes/format-error.js";
import { lastAtOrBefore } from "../bytes/sorted.js";
import { type Names, readExports, readImports, readNames, readSignatures } from "./declarations.js";
import {
  readGlobalType,
  readIndex,
  readLimits,
  readSections,
  readValueType,
  readVector,
  refuse,
  skipTableType,
  WasmSectionId,
} from "./encoding.js";
import type {
  WasmDataSegment,
  WasmExport,
  WasmFunction,
  WasmGlobal,
  WasmImport,
  WasmMemory,
  WasmSection,
  WasmSignature,
} from "./model.js";
import { readConstant, readDataSegment, skipElementSegment } from "./segments.js";

/** Globals have no addresses, so they are given some that a program is unlikely to use: 8 bytes each, from here. */
export const WASM_GLOBALS_ADDRESS = 0xff000000;

const ENCODING = { littleEndian: true, addressSize: 4 };
const EMPTY_VECTOR = 0;

/** The structure of a WebAssembly module. Function bodies are only measured. */
export class WasmModule {
  readonly sections: readonly WasmSection[];
  readonly signatures: readonly WasmSignature[];
  readonly imports: readonly WasmImport[];
  readonly exports: readonly WasmExport[];
  /** By index, so the imported ones come first. */
  readonly functions: readonly WasmFunction[];
  readonly importedFunctionCount: number;
  readonly globals: readonly WasmGlobal[];
  readonly memory: WasmMemory | null;
  readonly data: readonly WasmDataSegment[];
  /** The function that runs when the module is instantiated. */
  readonly start: WasmFunction | null;
  /** The contents of the code section. The address of code is its offset in here. */
  readonly code: Uint8Array;
  /** Where in the file a standard section other than the code holds the index of a function, ascending. */
  readonly functionReferences: readonly number[];
  private readonly addresses: Float64Array;

  /** @internal */
  constructor(
    readonly bytes: Uint8Array,
    readonly name: string,
  ) {
    this.sections = readSections(new ByteReader(bytes, ENCODING, { file: name, structure: "sections" }));
    this.signatures = this.read("type", readSignatures);
    const imports = this.read("import", (reader) => readImports(reader, this.signatures));
    const declared = this.each("function", (reader) => readIndex(reader, this.signatures.length, "type"));
    this.imports = imports.all;
    this.importedFunctionCount = imports.functions.length;

    const references: number[] = [];
    const functionFrom = (reader: ByteReader) => () => {
      references.push(reader.position);
      return readIndex(reader, imports.functions.length + declared.length, "function");
    };
    this.each("table", skipTableType);
    const memories = [...imports.memories, ...this.each("memory", readLimits)];
    if (memories.length > 1) this.read("memory", (reader) => refuse(reader, "multiple memories"));
    this.memory = memories.at(0) ?? null;
    const globals = this.each("global", (reader) => ({
      ...readGlobalType(reader),
      initial: readConstant(reader, functionFrom(reader)),
      import: null,
    }));
    this.exports = this.read("export", (reader) => readExports(reader, functionFrom(reader)));
    const start = this.section("start") && this.read("start", (reader) => functionFrom(reader)());
    this.each("element", (reader) => skipElementSegment(reader, functionFrom(reader)));
    this.data = this.each("data", (reader) => readDataSegment(reader, functionFrom(reader)));
    this.functionReferences = references;

    const { offset = 0, size = 0 } = this.section("code") ?? {};
    this.code = bytes.subarray(offset, offset + size);
    const bodies = this.read("code", (reader) => {
      if (reader.uleb() !== declared.length)
        reader.fail(`there have to be ${declared.length} function bodies`);
      return declared.map((type) => {
        const { position, remaining } = reader.take(reader.uleb());
        if (remaining === 0) reader.fail("a function's body is empty");
        return {
          signature: this.signatures[type],
          address: position - offset,
          size: remaining,
          import: null,
        };
      });
    });
    const names = this.readNames();
    const bodiless = imports.functions.map((each) => ({ ...each, address: 0, size: 0 }));
    this.functions = this.named([...bodiless, ...bodies], "function", names);
    this.globals = this.named(
      [...imports.globals.map((each) => ({ ...each, initial: null })), ...globals],
      "global",
      names,
    );
    this.start = start === null ? null : this.functions[start];
    this.addresses = Float64Array.from(bodies, ({ address }) => address);
  }

  section(name: Exclude<keyof typeof WasmSectionId, "custom">): WasmSection | null {
    return this.sections.find(({ id }) => id === WasmSectionId[name]) ?? null;
  }

  customSection(name: string): WasmSection | null {
    return this.sections.find((each) => each.id === WasmSectionId.custom && each.name === name) ?? null;
  }

  /** A cursor over a section's contents, whose positions are offsets in the file. */
  readerOf({ name, offset, size }: WasmSection): ByteReader {
    const origin = { file: this.name, structure: `${name} section` };
    return new ByteReader(this.bytes, ENCODING, origin, offset + size).seek(offset);
  }

  /** The function whose body holds an address. */
  functionContaining(address: number): WasmFunction | null {
    const row = lastAtOrBefore(this.addresses, address);
    const fn = row < 0 ? null : this.functions[this.importedFunctionCount + row];
    return fn && address < fn.address + fn.size ? fn : null;
  }

  /** The global that has been given an address. */
  globalAt(address: number): WasmGlobal | null {
    return this.globals[Math.floor((address - WASM_GLOBALS_ADDRESS) / 8)] ?? null;
  }

  /** The types of a function's parameters and then its other locals, and the address of its first instruction. */
  localsOf(fn: WasmFunction): { runs: { count: number; type: WasmGlobal["type"] }[]; end: number } {
    const origin = { file: this.name, structure: "code section" };
    const reader = new ByteReader(this.code, ENCODING, origin, fn.address + fn.size).seek(fn.address);
    const own = readVector(reader, () => ({ count: reader.uleb(), type: readValueType(reader) }));
    return {
      runs: [...fn.signature.parameters.map((type) => ({ count: 1, type })), ...own],
      end: reader.position,
    };
  }

  /** Reads all of a section. One that is absent reads as a vector of nothing. */
  private read<T>(name: Parameters<WasmModule["section"]>[0], read: (reader: ByteReader) => T): T {
    const section = this.section(name);
    const reader = section
      ? this.readerOf(section)
      : new ByteReader(Uint8Array.of(EMPTY_VECTOR), ENCODING, {
          file: this.name,
          structure: `${name} section`,
        });
    const result = read(reader);
    return reader.atEnd ? result : reader.fail("the section is longer than its contents");
  }

  private each<T>(name: Parameters<WasmModule["section"]>[0], read: (reader: ByteReader) => T): T[] {
    return this.read(name, (reader) => readVector(reader, () => read(reader)));
  }

  private readNames(): Names | null {
    const section = this.customSection("name");
    try {
      return section && readNames(this.readerOf(section));
    } catch (error) {
      // Engines run a module whose names are damaged.
      if (error instanceof FormatError) return null;
      throw error;
    }
  }

  private named<T extends { import: WasmImport | null }>(
    entities: T[],
    kind: keyof Names,
    given: Names | null,
  ) {
    const lists = entities.map((_, index) => new Set([given?.[kind]?.get(index) ?? []].flat()));
    for (const each of this.exports) if (each.kind === kind) lists.at(each.index)?.add(each.name);
    return entities.map((entity, index) => {
      if (entity.import) lists[index].add(entity.import.name);
      const names =
        lists[index].size > 0 ? [...lists[index]] : [`${kind === "global" ? kind : "func"}${index}`];
      return { ...entity, index, names };
    });
  }
}
