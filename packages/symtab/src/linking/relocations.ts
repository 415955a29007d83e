import type { ByteReader } from "../bytes/byte-reader.js";
import { lastAtOrBefore, reorder, sortingOrder } from "../bytes/sorted.js";
import type { FileRange } from "../bytes/string-table.js";
import { DynamicTag, SectionType } from "../elf/constants.js";
import type { ElfFile } from "../elf/elf-file.js";
import { type Machine, machineFor } from "../elf/machines.js";
import type { ElfSymbolTable } from "../symbols/elf-table.js";
import type { DynamicSection } from "./dynamic.js";
import type { PointerTable, Relocation, RelocationKind } from "./model.js";

/** Stands for an addend that is kept in the relocated word. */
const IN_PLACE = NaN;
const NEARBY_BYTES = 1024;

/** The relocations that are applied at load time, in columns. */
export class Relocations {
  private readonly addresses: number[] = [];
  private readonly types: number[] = [];
  private readonly symbolIndexes: number[] = [];
  private readonly addends: number[] = [];
  private readonly order: Uint32Array;
  private readonly sortedAddresses: Float64Array;
  private readonly kinds: Machine["relocationKinds"];
  /** Relocated words come in runs, so the bytes after the last one that was read are kept. */
  private nearby: { readonly start: number; readonly reader: ByteReader } | undefined;

  constructor(
    private readonly file: ElfFile,
    dynamic: DynamicSection,
    private readonly symbols: ElfSymbolTable | null,
  ) {
    this.kinds = machineFor(file.machine).relocationKinds;
    for (const { range, type } of tablesOf(file, dynamic)) {
      const reader = file.rangeReader(range, "relocations");
      if (type === SectionType.relr) this.readPacked(reader);
      else this.readPlain(reader, type === SectionType.rela);
    }
    this.order = sortingOrder(this.addresses);
    this.sortedAddresses = reorder(this.addresses, this.order);
  }

  all(): Relocation[] {
    return this.addresses.map((_, index) => this.relocation(index));
  }

  at(address: number): Relocation | null {
    const row = lastAtOrBefore(this.sortedAddresses, address);
    return row >= 0 && this.sortedAddresses[row] === address ? this.relocation(this.order[row]) : null;
  }

  pointerAt(address: number): bigint | null {
    const relocation = this.at(address);
    if (!relocation || relocation.kind === "none") return this.storedWord(address);
    const { kind, symbol, addend } = relocation;
    if (kind === "relative") return BigInt.asUintN(8 * this.file.addressSize, addend);
    if (!symbol?.defined || symbol.type === "ifunc") return null;
    if (kind === "absolute") return symbol.address + addend;
    return kind === "global-data" || kind === "jump-slot" ? symbol.address : null;
  }

  pointers(): PointerTable {
    const slots: number[] = [];
    const targets: number[] = [];
    for (const index of this.order) {
      const kind = this.kindOf(index);
      const slot = this.addresses[index];
      const isPlain = kind === "relative" || kind === "irelative";
      const target = isPlain ? this.addendOf(index) : kind === "none" ? null : this.pointerAt(slot);
      if (target === null) continue;
      slots.push(slot);
      targets.push(Number(target));
    }
    return { slots: Float64Array.from(slots), targets: Float64Array.from(targets) };
  }

  private kindOf(index: number): RelocationKind {
    return this.kinds[this.types[index]] ?? "other";
  }

  private addendOf(index: number): number {
    const addend = this.addends[index];
    return Number.isNaN(addend) ? Number(this.storedWord(this.addresses[index]) ?? 0n) : addend;
  }

  private storedWord(address: number): bigint | null {
    const { file } = this;
    let { start, reader } = this.nearby ?? { start: 0 };
    if (!reader || address < start || address + file.addressSize > start + reader.end)
      ({ start, reader } = this.nearby = {
        start: address,
        reader: file.readerAt(address, NEARBY_BYTES, "data"),
      });
    return reader.end >= file.addressSize ? reader.seek(address - start).bigAddress() : null;
  }

  private relocation(index: number): Relocation {
    const symbolIndex = this.symbolIndexes[index];
    return {
      address: BigInt(this.addresses[index]),
      type: this.types[index],
      kind: this.kindOf(index),
      symbol: symbolIndex === 0 ? null : (this.symbols?.symbol(symbolIndex) ?? null),
      addend: BigInt(this.addendOf(index)),
    };
  }

  private add(address: number, type: number, symbolIndex: number, addend: number): void {
    this.addresses.push(address);
    this.types.push(type);
    this.symbolIndexes.push(symbolIndex);
    this.addends.push(addend);
  }

  private readPlain(reader: ByteReader, hasAddends: boolean): void {
    while (!reader.atEnd) {
      const address = reader.address();
      const first = reader.u32();
      const second = reader.addressSize === 8 ? reader.u32() : null;
      const addend = hasAddends ? reader.signedWord() : IN_PLACE;
      if (second === null) this.add(address, first & 0xff, first >>> 8, addend);
      else if (reader.littleEndian) this.add(address, first, second, addend);
      else this.add(address, second, first, addend);
    }
  }

  /** An even word is an address; an odd one is a bitmap of the words that follow the last one. */
  private readPacked(reader: ByteReader): void {
    const type = Number(Object.keys(this.kinds).find((key) => this.kinds[Number(key)] === "relative") ?? -1);
    const size = reader.addressSize;
    let next = 0;
    while (!reader.atEnd) {
      const word = reader.bigAddress();
      if ((word & 1n) === 0n) {
        this.add(Number(word), type, 0, IN_PLACE);
        next = Number(word) + size;
        continue;
      }
      for (let bits = word >> 1n, address = next; bits !== 0n; bits >>= 1n, address += size) {
        if (bits & 1n) this.add(address, type, 0, IN_PLACE);
      }
      next += (8 * size - 1) * size;
    }
  }
}

function tablesOf(file: ElfFile, dynamic: DynamicSection): { range: FileRange; type: number }[] {
  // A static program applies its own relocations, and only section headers say where they are.
  if (dynamic.entries.length === 0) {
    return file.sections
      .filter(({ type, readable }) => readable && (type === SectionType.rela || type === SectionType.rel))
      .map((section) => ({ range: section, type: section.type }));
  }
  const tables: { range: FileRange; type: number }[] = [];
  const add = (range: FileRange | null, type: number) => {
    if (!range) return;
    // Some linkers count the PLT's relocations in the main table too.
    const holds = ({ offset, size }: FileRange) => range.offset >= offset && range.offset < offset + size;
    if (!tables.some((table) => holds(table.range))) tables.push({ range, type });
  };
  const pltType = dynamic.value(DynamicTag.pltRelocationFormat) === DynamicTag.rel ? "rel" : "rela";
  add(dynamic.table(DynamicTag.rela, DynamicTag.relaSize), SectionType.rela);
  add(dynamic.table(DynamicTag.rel, DynamicTag.relSize), SectionType.rel);
  add(dynamic.table(DynamicTag.pltRelocations, DynamicTag.pltRelocationsSize), SectionType[pltType]);
  add(dynamic.table(DynamicTag.relr, DynamicTag.relrSize), SectionType.relr);
  return tables;
}
