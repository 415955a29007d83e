import { once } from "../bytes/once.js";
import type { ElfFile } from "../elf/elf-file.js";
import { demangle, mangledFragment, namesMatch } from "./demangle.js";
import { splitVersion } from "./elf-table.js";
import type { ElfSymbol, SymbolRanges } from "./model.js";
import { AddressIndex } from "./ranges.js";
import { byPublicity, distinct, Role, type SymbolTable } from "./table.js";

/** How many rows back a symbol that encloses later ones is looked for. */
const NESTING_DEPTH = 16;

export function definitionsNamed(tables: readonly SymbolTable[], text: string): ElfSymbol[] {
  const { name, version } = splitVersion(text);
  const found = tables
    .flatMap((table) => table.named(name))
    .filter((symbol) => symbol.defined && symbol.type !== "file" && symbol.name === name)
    .filter((symbol) => version === null || symbol.version === version);
  return distinct(found.sort(byPublicity));
}

/** Several symbol tables, searched as one. */
export class SymbolDirectory {
  readonly functions = once<SymbolRanges>(
    () => new AddressIndex(this.tables, Role.function, this.file.codeRanges()),
  );
  readonly objects = once<SymbolRanges>(() => new AddressIndex(this.tables, Role.object));

  constructor(
    private readonly file: ElfFile,
    private readonly tables: readonly SymbolTable[],
  ) {}

  all(): ElfSymbol[] {
    const found: ElfSymbol[] = [];
    for (const table of this.tables) {
      table.columns().roles.forEach((role, index) => {
        if (role !== Role.none) found.push(table.symbol(index));
      });
    }
    return distinct(found);
  }

  named(name: string): ElfSymbol[] {
    return definitionsNamed(this.tables, name);
  }

  demangledAs(name: string): ElfSymbol[] {
    const fragment = mangledFragment(name);
    if (fragment === null) return [];
    const matches = namesMatch(name);
    const candidates = distinct(
      this.tables.flatMap((table) => table.mangledWith(fragment)).filter((s) => s.defined),
    );
    return candidates.filter((symbol) => matches(demangle(symbol.name))).sort(byPublicity);
  }

  at(address: number): ElfSymbol[] {
    for (const ranges of this.rangesFor(address)) {
      const row = ranges().rowAtOrBefore(address);
      if (row >= 0 && ranges().starts[row] === address) return ranges().symbolsOf(row);
    }
    return [];
  }

  containing(address: number): ElfSymbol | null {
    for (const ranges of this.rangesFor(address)) {
      const { starts, ends } = ranges();
      const nearest = ranges().rowAtOrBefore(address);
      for (let row = nearest; row >= 0 && row > nearest - NESTING_DEPTH; row--) {
        if (address < ends[row] || address === starts[row]) return ranges().symbolsOf(row)[0];
      }
    }
    return null;
  }

  /** The likelier index first, so that the other is often never built. */
  private rangesFor(address: number): (() => SymbolRanges)[] {
    return this.file.segmentAt(address)?.writable
      ? [this.objects, this.functions]
      : [this.functions, this.objects];
  }
}
