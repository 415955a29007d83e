import { DynamicTag } from "../elf/constants.js";
import type { ElfFile } from "../elf/elf-file.js";
import type { DynamicSection } from "../linking/dynamic.js";
import type { ElfSymbol } from "./model.js";

const HIDDEN = 0x8000;
/** Indexes 0 and 1 mean local and unversioned. */
const FIRST_NAMED = 2;

/** The versions of the dynamic symbols. */
export class SymbolVersions {
  private names: Map<number, string> | undefined;
  private readonly indexes: number | null;

  constructor(
    private readonly file: ElfFile,
    private readonly dynamic: DynamicSection,
  ) {
    this.indexes = dynamic.value(DynamicTag.versionIndexes);
  }

  of(symbolIndex: number): Pick<ElfSymbol, "version" | "isDefaultVersion"> {
    const word = this.indexes === null ? 0 : this.record(this.indexes + 2 * symbolIndex).u16();
    const index = word & ~HIDDEN;
    if (index < FIRST_NAMED) return { version: null, isDefaultVersion: true };
    this.names ??= this.readNames();
    return { version: this.names.get(index) ?? null, isDefaultVersion: (word & HIDDEN) === 0 };
  }

  private readNames(): Map<number, string> {
    const names = new Map<number, string>();
    const nameAt = (address: number) => this.dynamic.strings.at(this.record(address).u32());
    for (const definition of this.chain(this.dynamic.value(DynamicTag.versionDefinitions), 16)) {
      const record = this.record(definition);
      names.set(record.seek(4).u16(), nameAt(definition + record.seek(12).u32()));
    }
    for (const library of this.chain(this.dynamic.value(DynamicTag.versionNeeds), 12)) {
      for (const need of this.chain(library + this.record(library).seek(8).u32(), 12)) {
        names.set(this.record(need).seek(6).u16() & ~HIDDEN, nameAt(need + 8));
      }
    }
    return names;
  }

  /** The addresses of records that each give the distance to the next at `linkOffset`. */
  private *chain(first: number | null, linkOffset: number): Generator<number> {
    for (let address = first; address !== null;) {
      yield address;
      const distance = this.record(address).seek(linkOffset).u32();
      address = distance === 0 ? null : address + distance;
    }
  }

  private record(address: number) {
    return this.file.readerAt(address, 20, "symbol versions");
  }
}
