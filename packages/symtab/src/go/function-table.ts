import type { ByteReader } from "../bytes/byte-reader.js";
import { lastAtOrBefore, rowContaining } from "../bytes/sorted.js";
import type { AddressLike } from "../elf/model.js";
import type { ElfSymbol } from "../symbols/model.js";
import { Role, type SymbolColumns, type SymbolTable } from "../symbols/table.js";
import type { Symtab } from "../symtab.js";
import type { GoFunction, GoFunctionTable } from "./model.js";

const MAGIC_1_16 = 0xfffffffa;
/** Since Go 1.18, entries are 32-bit offsets from the start of the text. */
const OFFSET_MAGICS = [0xfffffff0, 0xfffffff1];

function locate(file: Symtab): { address: number; size: number } | null {
  const section = file.findSection(".gopclntab") ?? file.findSection(".data.rel.ro.gopclntab");
  if (section) return { address: Number(section.address), size: section.size };
  // An external linker merges the table of a position-independent program into another section.
  const data = file.findSection(".go.buildinfo") && file.findSection(".data.rel.ro");
  const reader = data && file.sectionReader(data);
  if (!reader) return null;
  for (let at = 0; at + 8 <= reader.end; at += file.addressSize) {
    const magic = reader.seek(at).u32();
    const isHeader =
      OFFSET_MAGICS.includes(magic) && reader.u16() === 0 && reader.skip(1).u8() === file.addressSize;
    if (isHeader) return { address: Number(data.address) + at, size: data.size - at };
  }
  return null;
}

/** The table by which Go's runtime knows its functions. Stripping leaves it in place. */
export class GoFunctions implements GoFunctionTable, SymbolTable {
  readonly starts: Float64Array;
  readonly ends: Float64Array;
  /** Where each function's record goes on after its entry address. */
  private readonly records: Float64Array;
  private readonly instructionUnit: number;
  private readonly names: number;
  private readonly valueTables: number;
  private byName: Map<string, number> | undefined;

  static of(file: Symtab): GoFunctions | null {
    const place = locate(file);
    if (!place || place.size === 0) return null;
    const reader = file.readerAt(place.address, place.size, "Go function table");
    const magic = reader.atEnd ? 0 : reader.u32();
    if (magic === MAGIC_1_16) return new GoFunctions(reader, null);
    if (!OFFSET_MAGICS.includes(magic)) return null;
    const text =
      file.pointerAt(place.address + 8 + 2 * file.addressSize) || file.findSection(".text")?.address;
    return new GoFunctions(reader, Number(text ?? 0));
  }

  private constructor(
    private readonly reader: ByteReader,
    textStart: number | null,
  ) {
    const wordSize = reader.addressSize;
    this.instructionUnit = reader.seek(6).u8();
    const count = reader.seek(8).address();
    this.names = reader.skip(textStart === null ? wordSize : 2 * wordSize).address();
    this.valueTables = reader.skip(2 * wordSize).address();
    const list = reader.address();
    const fieldSize = textStart === null ? wordSize : 4;
    const entries = reader.seek(list).take((2 * count + 1) * fieldSize);
    const bounds = new Float64Array(count + 1);
    this.records = new Float64Array(count);
    for (let row = 0; row <= count; row++) {
      bounds[row] = (textStart ?? 0) + entries.unsigned(fieldSize);
      if (row < count) this.records[row] = list + entries.unsigned(fieldSize) + fieldSize;
    }
    this.starts = bounds.subarray(0, count);
    this.ends = bounds.subarray(1);
  }

  functionOf(row: number): GoFunction {
    const name = this.nameOf(row);
    const start = this.starts[row];
    const deferReturn = this.reader.seek(this.records[row] + 8).u32();
    const depths = this.reader.u32();
    return {
      name,
      start: BigInt(start),
      end: BigInt(this.ends[row]),
      deferReturn: deferReturn === 0 ? null : BigInt(start + deferReturn),
      stackDepthAt: (address) => this.valueAt(depths, Number(address) - start),
    };
  }

  functionAt(address: AddressLike): GoFunction | null {
    const row = rowContaining(this, Number(address));
    return row < 0 ? null : this.functionOf(row);
  }

  get count(): number {
    return this.starts.length;
  }

  columns(): SymbolColumns {
    return this.columnsWithin(0, Infinity);
  }

  columnsWithin(low: number, high: number): SymbolColumns {
    const [first, end] = [low, high].map((address) => lastAtOrBefore(this.starts, address - 1) + 1);
    const addresses = this.starts.subarray(first, end);
    return {
      addresses,
      sizes: addresses.map((start, row) => this.ends[first + row] - start),
      roles: new Uint8Array(addresses.length).fill(Role.function),
      indexes: Array.from(addresses, (_, row) => first + row),
    };
  }

  symbol(index: number): ElfSymbol {
    return {
      name: this.nameOf(index),
      address: BigInt(this.starts[index]),
      size: this.ends[index] - this.starts[index],
      type: "function",
      binding: "global",
      visibility: "default",
      defined: true,
      sectionIndex: 0,
      version: null,
      isDefaultVersion: true,
      sourceFile: null,
      source: "go",
      index,
    };
  }

  named(name: string): ElfSymbol[] {
    // A function comes before the wrapper of the same name that adapts it to the other calling convention.
    this.byName ??= new Map(Array.from(this.starts, (_, row) => [this.nameOf(row), row] as const).reverse());
    const row = this.byName.get(name);
    return row === undefined ? [] : [this.symbol(row)];
  }

  mangledWith(): ElfSymbol[] {
    return [];
  }

  private nameOf(row: number): string {
    return this.reader.cStringAt(this.names + this.reader.seek(this.records[row]).i32());
  }

  /** A table is a list of pairs: a zigzag change of the value, and how far the new value holds. */
  private valueAt(table: number, offset: number): number | null {
    if (table === 0 || offset < 0) return null;
    const reader = this.reader.fork(this.valueTables + table);
    for (let value = -1, reached = 0; ;) {
      const change = reader.uleb();
      if (change === 0 && reached > 0) return null;
      value += change & 1 ? ~(change >>> 1) : change >>> 1;
      reached += reader.uleb() * this.instructionUnit;
      if (offset < reached) return value;
    }
  }
}
