import { ByteReader } from "../../bytes/byte-reader.js";
import { FormatError } from "../../bytes/format-error.js";
import type { Symtab } from "../../symtab.js";
import { type AbbreviationTable, readAbbreviations } from "./abbreviations.js";
import { openSupplement } from "./companions.js";
import { type Entry, lastStartingBy } from "./entry.js";
import { readInitialLength } from "./forms.js";
import { Unit } from "./unit.js";

/** One unit's share of each section of a package of split units. */
export type Contributions = ReadonlyMap<string, { readonly offset: number; readonly size: number }>;

export interface SplitOptions {
  readonly contributions?: Contributions;
  /** Finds a type that another part of the package has. */
  readonly findType?: (signature: bigint) => Entry | undefined;
}

const LONGEST_INITIAL_LENGTH = 12;

/** The DWARF sections of one ELF file. Section names here leave out `.debug_` and `.dwo`. */
export class DwarfFile {
  private readonly sections = new Map<string, ByteReader | null>();
  private readonly abbreviations = new Map<number, AbbreviationTable>();
  private readonly unitsByOffset = new Map<number, Unit>();
  private knownUnits?: Unit[];
  private knownTypeUnits?: Unit[];
  private typesBySignature?: Map<bigint, Unit>;
  private knownSupplement?: DwarfFile;

  constructor(
    readonly symtab: Symtab,
    /** Set for a file of split units. */
    private readonly split?: SplitOptions,
  ) {}

  /** Those of `.debug_info`, in order. */
  get units(): readonly Unit[] {
    return (this.knownUnits ??= this.listUnits("info"));
  }

  /** With those of `.debug_types` after them. */
  get allUnits(): readonly Unit[] {
    return [...this.units, ...(this.knownTypeUnits ??= this.listUnits("types"))];
  }

  get hasSupplement(): boolean {
    return [".gnu_debugaltlink", ".debug_sup"].some((name) => this.symtab.findSection(name));
  }

  /** The file that `dwz` has moved shared entries to. */
  get supplement(): DwarfFile {
    return (this.knownSupplement ??= new DwarfFile(openSupplement(this.symtab)));
  }

  findSection(name: string): ByteReader | null {
    let reader = this.sections.get(name);
    if (reader === undefined) {
      reader = this.symtab.sectionReader(this.fullName(name));
      const share = this.split?.contributions?.get(name);
      if (reader && share)
        reader = new ByteReader(reader.seek(share.offset).slice(share.size), reader, reader.origin);
      this.sections.set(name, reader);
    }
    return reader;
  }

  /** A new cursor in a section that has to be there. */
  section(name: string, offset = 0): ByteReader {
    const reader = this.findSection(name);
    if (reader) return reader.fork(offset);
    throw new FormatError(
      { file: this.symtab.name, structure: this.fullName(name) },
      offset,
      "the section is missing",
    );
  }

  abbreviationsAt(offset: number): AbbreviationTable {
    const table = this.abbreviations.get(offset) ?? readAbbreviations(this.section("abbrev", offset));
    this.abbreviations.set(offset, table);
    return table;
  }

  /** The unit that starts at an offset of `.debug_info`, found without going through those before it. */
  unitAt(offset: number): Unit {
    return (
      this.unitsByOffset.get(offset) ??
      this.listUnits("info", offset)[0] ??
      this.section("info").fail("no unit is there", offset)
    );
  }

  entryAt(offset: number): Entry {
    const unit = lastStartingBy(this.units, offset) ?? this.section("info").fail("no unit is there", offset);
    return unit.entryAt(offset - unit.offset);
  }

  typeWithSignature(signature: bigint): Entry | undefined {
    const types = () => this.allUnits.filter(({ header }) => header.typeOffset !== undefined);
    const unit = (this.typesBySignature ??= new Map(types().map((each) => [each.header.id ?? 0n, each]))).get(
      signature,
    );
    return unit?.entryAt(unit.header.typeOffset ?? 0) ?? this.split?.findType?.(signature);
  }

  private fullName(name: string): string {
    return `.debug_${name}${this.split ? ".dwo" : ""}`;
  }

  /** All of them, or the one at `only`. A `.dwo` file has a section of the same name for each type unit. */
  private listUnits(name: "info" | "types", only?: number): Unit[] {
    const { symtab } = this;
    const share = this.split?.contributions?.get(name);
    if (this.split?.contributions && !share) return [];
    const structure = this.fullName(name);
    const sections = this.split
      ? symtab.sections.filter((each) => each.name === structure)
      : [symtab.findSection(structure)];
    const units: Unit[] = [];
    let base = 0;
    for (const section of sections.filter((each) => each !== null)) {
      const size = share?.size ?? symtab.sectionSize(section);
      const slice = (offset: number, length: number) => {
        const bytes = symtab.sectionSlice(
          section,
          (share?.offset ?? 0) + offset,
          Math.min(length, size - offset),
        );
        return new ByteReader(bytes, symtab, {
          file: symtab.name,
          structure: `${structure}'s unit at 0x${offset.toString(16)}`,
        });
      };
      for (let offset = only ?? 0; offset < size;) {
        const [start, head] = [offset, slice(offset, LONGEST_INITIAL_LENGTH)];
        const { length } = readInitialLength(head);
        const whole = length + head.position;
        if (whole > size - start) head.fail("the unit runs past the end of the section", 0);
        offset += whole;
        if (length === 0) break;
        const known = name === "info" ? this.unitsByOffset.get(base + start) : undefined;
        const unit = known ?? new Unit(this, name, base + start, () => slice(start, whole));
        if (name === "info") this.unitsByOffset.set(unit.offset, unit);
        units.push(unit);
        if (only !== undefined) return units;
      }
      base += size;
    }
    return units;
  }
}
