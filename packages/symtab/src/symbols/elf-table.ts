import type { ByteReader } from "../bytes/byte-reader.js";
import { FormatError } from "../bytes/format-error.js";
import { once } from "../bytes/once.js";
import type { FileRange, StringTable } from "../bytes/string-table.js";
import { SectionIndex, SectionType } from "../elf/constants.js";
import type { ElfFile } from "../elf/elf-file.js";
import { machineFor } from "../elf/machines.js";
import type { ElfSymbol, SymbolBinding, SymbolSource } from "./model.js";
import { RawEntries, symbolEntrySize, TYPES } from "./raw-entries.js";
import type { SymbolColumns, SymbolTable } from "./table.js";
import type { SymbolVersions } from "./versions.js";

const BINDINGS: Partial<Record<number, SymbolBinding>> = { 0: "local", 1: "global", 2: "weak", 10: "unique" };
const VISIBILITIES = ["default", "internal", "hidden", "protected"] as const;
const AT_SIGN = 0x40;
/** After this many searches through the strings, an index of all names pays for itself. */
const SEARCHES_BEFORE_INDEXING = 64;

export interface TableLayout {
  readonly entries: FileRange;
  readonly strings: StringTable;
  readonly source: SymbolSource;
  readonly versions?: SymbolVersions;
}

/** `.symtab` or `.dynsym`. */
export class ElfSymbolTable implements SymbolTable {
  readonly count: number;
  private readonly entrySize: number;
  private readonly structure: string;
  private readonly made = new Map<number, ElfSymbol>();
  private decoded: SymbolColumns | undefined;
  private byName: Map<string, number[]> | undefined;
  private searches = 0;

  private readonly raw = once(
    () => new RawEntries(this.file, this.file.rangeReader(this.layout.entries, this.structure).bytes),
  );

  constructor(
    private readonly file: ElfFile,
    private readonly layout: TableLayout,
  ) {
    this.entrySize = symbolEntrySize(file);
    this.structure = layout.source === "dynsym" ? ".dynsym" : ".symtab";
    this.count = Math.floor(layout.entries.size / this.entrySize);
    if (layout.entries.offset + layout.entries.size > file.source.size) {
      throw new FormatError(file.origin(this.structure), 0, "the file ends inside the table");
    }
  }

  /** The `.symtab` of a file, if it has one. */
  static fromSections(file: ElfFile, source: SymbolSource): ElfSymbolTable | null {
    const entries = file.sections.find(({ type }) => type === SectionType.symtab);
    if (!entries) return null;
    const names = file.sections.at(entries.link);
    if (!names) throw new FormatError(file.origin(entries.name), 0, "its string table is missing");
    return new ElfSymbolTable(file, { entries, strings: file.strings(names, names.name), source });
  }

  all(): ElfSymbol[] {
    return Array.from({ length: this.count }, (_, index) => this.symbol(index));
  }

  symbol(index: number): ElfSymbol {
    let symbol = this.made.get(index);
    if (!symbol) this.made.set(index, (symbol = this.read(index)));
    return symbol;
  }

  columns(): SymbolColumns {
    return (this.decoded ??= this.raw().columns());
  }

  columnsWithin(low: number, high: number): SymbolColumns {
    return this.raw().columns(this.raw().within(low, high));
  }

  named(name: string): ElfSymbol[] {
    if (++this.searches > SEARCHES_BEFORE_INDEXING) {
      return ((this.byName ??= this.indexNames()).get(name) ?? []).map((index) => this.symbol(index));
    }
    const { strings } = this.layout;
    const length = Buffer.byteLength(name);
    const endsName = (byte?: number) => byte === 0 || byte === AT_SIGN;
    return this.withNameAt(strings.occurrences(name).filter((at) => endsName(strings.byteAt(at + length))));
  }

  startingWith(prefix: string, isInSection: (index: number) => boolean): ElfSymbol[] {
    const raw = this.raw();
    return raw
      .withNameAt(new Set(this.layout.strings.occurrences(prefix)))
      .filter((index) => isInSection(raw.sectionIndex(index)))
      .map((index) => this.symbol(index));
  }

  mangledWith(fragment: string): ElfSymbol[] {
    const { strings } = this.layout;
    const starts: number[] = [];
    for (const hit of strings.occurrences(fragment)) {
      // Linkers merge a name into the tail of a longer one, so a name can start anywhere before the hit.
      for (let at = hit, byte = strings.byteAt(at); byte; byte = strings.byteAt(--at)) {
        if (byte === 0x5f && "ZR".includes(String.fromCharCode(strings.byteAt(at + 1) ?? 0))) starts.push(at);
      }
    }
    return this.withNameAt(starts);
  }

  undefinedNames(): string[] {
    return this.raw()
      .undefinedEntries()
      .map((index) => this.nameOf(index));
  }

  private withNameAt(offsets: number[]): ElfSymbol[] {
    if (offsets.length === 0) return [];
    return this.raw()
      .withNameAt(new Set(offsets))
      .map((index) => this.symbol(index));
  }

  private indexNames(): Map<string, number[]> {
    const byName = new Map<string, number[]>();
    for (let index = 0; index < this.count; index++) {
      const { name } = splitVersion(this.nameOf(index));
      const others = byName.get(name);
      if (others) others.push(index);
      else if (name !== "") byName.set(name, [index]);
    }
    return byName;
  }

  private nameOf(index: number): string {
    return this.layout.strings.at(this.raw().nameOffset(index));
  }

  private read(index: number): ElfSymbol {
    const { entries, strings, source, versions } = this.layout;
    const offset = index * this.entrySize;
    if (index >= this.count)
      throw new FormatError(this.file.origin(this.structure), offset, "no such symbol");
    const reader = this.file.rangeReader(
      { offset: entries.offset + offset, size: this.entrySize },
      this.structure,
    );
    const { nameOffset, info, other, sectionIndex, address, size } = readEntry(reader);
    const binding = BINDINGS[info >> 4] ?? "other";
    const written = splitVersion(strings.at(nameOffset));
    const { version, isDefaultVersion } = versions?.of(index) ?? written;
    const localEntryOffset = machineFor(this.file.machine).localEntryOffset?.(other);
    const symbol: ElfSymbol = {
      name: written.name,
      address,
      size,
      type: TYPES[info & 0xf] ?? "other",
      binding,
      visibility: VISIBILITIES[other & 3],
      defined: sectionIndex !== SectionIndex.undefined,
      sectionIndex: sectionIndex === SectionIndex.extended ? this.extendedSectionIndex(index) : sectionIndex,
      version,
      isDefaultVersion,
      sourceFile: binding === "local" && source !== "dynsym" ? this.sourceFileOf(index) : null,
      source,
      index,
    };
    return localEntryOffset ? { ...symbol, localEntryOffset } : symbol;
  }

  private extendedSectionIndex(index: number): number {
    const section = this.file.sections.find(({ type }) => type === SectionType.symtabIndexes);
    const reader = section && this.file.sectionReader(section);
    return reader ? reader.seek(4 * index).u32() : SectionIndex.extended;
  }

  private sourceFileOf(index: number): string | null {
    const file = this.raw().fileBefore(index);
    return (file >= 0 && this.nameOf(file)) || null;
  }
}

function readEntry(reader: ByteReader) {
  const nameOffset = reader.u32();
  const [kindAt, valueAt] = reader.addressSize === 8 ? [4, 8] : [12, 4];
  return {
    nameOffset,
    info: reader.seek(kindAt).u8(),
    other: reader.u8(),
    sectionIndex: reader.u16(),
    address: reader.seek(valueAt).bigAddress(),
    size: reader.address(),
  };
}

/** `.symtab` spells versions out, as `name@OLD` and `name@@DEFAULT`. */
export function splitVersion(text: string): Pick<ElfSymbol, "name" | "version" | "isDefaultVersion"> {
  const match = text.includes("@") ? /^([^@]+)(@@?)([\w.]+)$/.exec(text) : null;
  if (!match) return { name: text, version: null, isDefaultVersion: true };
  return { name: match[1], version: match[3], isDefaultVersion: match[2] === "@@" };
}
