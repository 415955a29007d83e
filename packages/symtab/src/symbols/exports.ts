import { DynamicTag, SectionType } from "../elf/constants.js";
import type { ElfFile } from "../elf/elf-file.js";
import type { DynamicSection } from "../linking/dynamic.js";
import { ElfSymbolTable } from "./elf-table.js";
import { type HashTable, hashTableOf } from "./hash-tables.js";
import type { ElfSymbol } from "./model.js";
import { symbolEntrySize } from "./raw-entries.js";
import { SymbolVersions } from "./versions.js";

/** `.dynsym`, found and searched as the loader does it. */
export class DynamicSymbolTable extends ElfSymbolTable {
  private hashTable: HashTable | null = null;

  static of(file: ElfFile, dynamic: DynamicSection): DynamicSymbolTable | null {
    const range = dynamic.table(DynamicTag.symtab);
    if (!range) return null;
    const hashTable = hashTableOf(file, dynamic);
    const section = file.sections.find(({ type }) => type === SectionType.dynsym);
    const size = section?.size ?? Math.min(range.size, impliedSize(file, dynamic, hashTable));
    const table = new DynamicSymbolTable(file, {
      entries: { offset: range.offset, size },
      strings: dynamic.strings,
      source: "dynsym",
      versions: new SymbolVersions(file, dynamic),
    });
    table.hashTable = hashTable;
    return table;
  }

  /** Undefined symbols are not hashed, and so may be left out. */
  override named(name: string): ElfSymbol[] {
    if (!this.hashTable) return super.named(name);
    return this.hashTable
      .candidates(name)
      .map((index) => this.symbol(index))
      .filter((symbol) => symbol.name === name);
  }
}

function impliedSize(file: ElfFile, dynamic: DynamicSection, hashTable: HashTable | null): number {
  const count = hashTable?.symbolCount() ?? 0;
  if (count > 1) return count * symbolEntrySize(file);
  // With nothing exported the index is empty, and the table runs up to whichever table is next.
  const start = dynamic.value(DynamicTag.symtab) ?? 0;
  const { strtab, versionIndexes, versionNeeds, gnuHash, hash, rela, rel } = DynamicTag;
  const others = [strtab, versionIndexes, versionNeeds, gnuHash, hash, rela, rel].map(
    (tag) => dynamic.value(tag) ?? 0,
  );
  return Math.min(...others.filter((address) => address > start)) - start;
}
