import type { ElfSymbol } from "./model.js";

/** What a symbol defines, for the purpose of finding it by address. */
export const Role = { none: 0, function: 1, object: 2, publicLabel: 3, other: 4 } as const;

/** 32-bit where that is enough: code that is not yet optimised allocates for each number it reads from a wider one. */
export type Column = Uint32Array | Float64Array;

/** A table's entries without their names. */
export interface SymbolColumns {
  readonly addresses: Column;
  readonly sizes: Column;
  readonly roles: Uint8Array;
  /** Which entries the rows are, unless they are all of them in order. */
  readonly indexes?: readonly number[];
}

/** One source of symbols. */
export interface SymbolTable {
  readonly count: number;
  columns(): SymbolColumns;
  /** Only the entries whose address is from `low` up to `high`. */
  columnsWithin(low: number, high: number): SymbolColumns;
  symbol(index: number): ElfSymbol;
  /** The entries with this name, in any version, defined or not. */
  named(name: string): ElfSymbol[];
  /** The entries with a mangled name that contains `fragment`. */
  mangledWith(fragment: string): ElfSymbol[];
}

const BINDING_RANKS = { global: 0, unique: 0, weak: 0, other: 1, local: 2 };

function leadingUnderscores(name: string): number {
  return name.length - name.replace(/^_+/, "").length;
}

function reach(symbol: ElfSymbol): number {
  return 2 * BINDING_RANKS[symbol.binding] + (symbol.isDefaultVersion ? 0 : 1);
}

/** Orders symbols so that the one a programmer would name comes first: `malloc` before `__libc_malloc`. */
export function byPublicity(a: ElfSymbol, b: ElfSymbol): number {
  return (
    reach(a) - reach(b) ||
    leadingUnderscores(a.name) - leadingUnderscores(b.name) ||
    Number(a.binding === "weak") - Number(b.binding === "weak") ||
    a.name.length - b.name.length
  );
}

/** Drops the later sightings of a symbol that several tables list. */
export function distinct(symbols: readonly ElfSymbol[]): ElfSymbol[] {
  if (symbols.length < 2) return [...symbols];
  const seen = new Set<string>();
  return symbols.filter(({ address, name }) => seen.size < seen.add(`${address} ${name}`).size);
}
