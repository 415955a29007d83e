import { once } from "../bytes/once.js";
import type { ElfFile } from "../elf/elf-file.js";
import { machineFor } from "../elf/machines.js";
import { demangle, mangledFragment, namesMatch } from "./demangle.js";
import { splitVersion } from "./elf-table.js";
import { isMappingSymbol } from "./mapping.js";
import type { ElfSymbol, SymbolRanges } from "./model.js";
import { AddressIndex } from "./ranges.js";
import { byPublicity, distinct, Role, type SymbolColumns, type SymbolTable } from "./table.js";

/** How many rows back a symbol that encloses later ones is looked for. */
const NESTING_DEPTH = 16;
const LARGE_TABLE = 10_000;
const WINDOW_SIZE = 1 << 16;
const MOST_WINDOWS = 16;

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
  readonly objects = once<SymbolRanges>(() => new AddressIndex(this.tables, this.columns(), Role.object));
  private readonly code = once(() => this.file.codeRanges());
  private allFunctions: SymbolRanges | undefined;
  private readonly windows = new Map<number, SymbolRanges>();

  constructor(
    private readonly file: ElfFile,
    private readonly tables: readonly SymbolTable[],
  ) {}

  functions(): SymbolRanges {
    return (this.allFunctions ??= this.indexFunctions(this.columns()));
  }

  /** Sorting all symbols of a large file takes longer than the few questions that probing one function asks. */
  functionsNear(address: number): SymbolRanges {
    if (this.allFunctions) return this.allFunctions;
    const low = address - (address % WINDOW_SIZE);
    let window = this.windows.get(low);
    if (!window) {
      const isWorthIt =
        this.windows.size < MOST_WINDOWS && this.tables.some(({ count }) => count > LARGE_TABLE);
      if (!isWorthIt) return this.functions();
      const columns = this.tables.map((table) =>
        table.columnsWithin(low - WINDOW_SIZE, low + 2 * WINDOW_SIZE),
      );
      this.windows.set(low, (window = this.indexFunctions(columns)));
    }
    const row = window.rowAtOrBefore(address);
    const isInside =
      (row >= NESTING_DEPTH || low <= (this.code().starts.at(0) ?? 0) + WINDOW_SIZE) &&
      row + 1 < window.starts.length;
    return isInside ? window : this.functions();
  }

  all(): ElfSymbol[] {
    const found: ElfSymbol[] = [];
    for (const table of this.tables) {
      table.columns().roles.forEach((role, index) => {
        if (role !== Role.none) found.push(table.symbol(index));
      });
    }
    const { hasMappingSymbols } = machineFor(this.file.machine);
    return distinct(hasMappingSymbols ? found.filter((symbol) => !isMappingSymbol(symbol)) : found);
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
      const row = ranges.rowAtOrBefore(address);
      if (row >= 0 && ranges.starts[row] === address) return ranges.symbolsOf(row);
    }
    return [];
  }

  containing(address: number): ElfSymbol | null {
    for (const ranges of this.rangesFor(address)) {
      const nearest = ranges.rowAtOrBefore(address);
      for (let row = nearest; row >= 0 && row > nearest - NESTING_DEPTH; row--) {
        if (address < ranges.ends[row] || address === ranges.starts[row]) return ranges.symbolsOf(row)[0];
      }
    }
    return null;
  }

  /** The likelier index first, so that the other is often never built. */
  private *rangesFor(address: number): Generator<SymbolRanges> {
    const isData = this.file.segmentAt(address)?.writable;
    if (isData) yield this.objects();
    yield this.functionsNear(address);
    if (!isData) yield this.objects();
  }

  private columns(): SymbolColumns[] {
    return this.tables.map((table) => table.columns());
  }

  private indexFunctions(columns: readonly SymbolColumns[]): SymbolRanges {
    return new AddressIndex(this.tables, columns, Role.function, this.code());
  }
}
