import type { RangeTable } from "../elf/model.js";

export type SymbolType =
  "none" | "object" | "function" | "section" | "file" | "common" | "tls" | "ifunc" | "other";
export type SymbolBinding = "local" | "global" | "weak" | "unique" | "other";
export type SymbolVisibility = "default" | "internal" | "hidden" | "protected";

/** `debug` is the separate debug file's `.symtab`; `go` is the function table of a stripped Go program. */
export type SymbolSource = "symtab" | "dynsym" | "debug" | "go" | "wasm";

export interface ElfSymbol {
  /** As the linker knows it: mangled, and without the version. */
  readonly name: string;
  /** For a `tls` symbol, the offset in the object's thread-local block. */
  readonly address: bigint;
  readonly size: number;
  readonly type: SymbolType;
  readonly binding: SymbolBinding;
  readonly visibility: SymbolVisibility;
  /** False for a symbol that another object has to provide. */
  readonly defined: boolean;
  readonly sectionIndex: number;
  readonly version: string | null;
  /** Whether a plain reference binds to it: false only for `name@VERSION` with one `@`. */
  readonly isDefaultVersion: boolean;
  /** For a local symbol, the source file that the table lists it under. */
  readonly sourceFile: string | null;
  readonly source: SymbolSource;
  /** Its place in that table. */
  readonly index: number;
  /** On POWER, how far into a function the callers that share its TOC enter it. Absent where that is 0. */
  readonly localEntryOffset?: number;
}

export interface SymbolOptions {
  /** Also use the symbols of the separate debug file, if the file is stripped and one is installed. */
  readonly debugFile?: boolean;
}

/** One row for each address that has a symbol, built without reading any name. `end` is `start` if unsized. */
export interface SymbolRanges extends RangeTable {
  /** The row's aliases, the most public name first. */
  symbolsOf(row: number): ElfSymbol[];
  /** The last row that starts at or before `address`, or -1. */
  rowAtOrBefore(address: number): number;
}
