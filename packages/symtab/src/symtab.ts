import type { ByteReader } from "./bytes/byte-reader.js";
import type {
  AddressLike,
  DebugLink,
  FileKind,
  OpenOptions,
  RangeTable,
  Section,
  Segment,
} from "./elf/model.js";
import type { DynamicEntry, GotSlot, PltEntry, PointerTable, Relocation } from "./linking/model.js";
import type { ElfSymbol, SymbolOptions, SymbolRanges } from "./symbols/model.js";
import type { FrameDescription } from "./unwind/model.js";

/** An ELF file. Everything is read on first use, by range. */
export declare class Symtab {
  /** Throws `FormatError`, or Node's own error if the file cannot be opened. */
  static openFile(path: string, options?: OpenOptions): Symtab;
  static openBytes(bytes: Uint8Array, name: string): Symtab;
  dispose(): void;
  [Symbol.dispose](): void;

  readonly name: string;
  /** `e_machine`. */
  readonly machine: number;
  /** `x86_64`, `aarch64`, `ppc64`… */
  readonly architecture: string;
  readonly addressSize: 4 | 8;
  readonly littleEndian: boolean;
  readonly kind: FileKind;
  readonly entry: bigint;
  readonly interpreter: string | null;
  readonly segments: readonly Segment[];
  readonly sections: readonly Section[];
  /** From the lowest to the highest address that is loaded. */
  readonly extent: { readonly start: bigint; readonly end: bigint };
  /** Executable sections, or executable segments if there are no section headers. */
  codeRanges(): RangeTable;

  /** `.debug_x` also finds `.zdebug_x`. */
  findSection(name: string): Section | null;
  sectionAt(address: AddressLike): Section | null;
  segmentAt(address: AddressLike): Segment | null;
  /** Decompressed and cached. Null if absent or without contents. */
  sectionData(section: Section | string): Uint8Array | null;
  sectionReader(section: Section | string): ByteReader | null;
  /** Bytes `offset` to `offset + length` of the section, clipped, without reading the rest unless it is compressed. */
  sectionSlice(section: Section, offset: number, length: number): Uint8Array;
  /** The size of the section's data once decompressed. */
  sectionSize(section: Section): number;
  /** Up to `length` bytes: fewer where the segment's contents end, none if the address is not in the file. */
  bytesAt(address: AddressLike, length: number): Uint8Array;

  /** In hexadecimal. */
  readonly buildId: string | null;
  readonly debugLink: DebugLink | null;
  /** The matching separate debug file; disposed with this one. */
  readonly debugFile: Symtab | null;
  /** The paths to try for a file that this one names (.dwo, altlink): relative to its folder, under its root. */
  companionPaths(path: string): string[];
  /** The paths at which a debug file with that build ID would be installed. */
  buildIdPaths(buildId: string): string[];
  readonly options: OpenOptions;

  /** Every entry of one table, as `readelf -s` lists them. */
  symbolTable(table: "symtab" | "dynsym"): ElfSymbol[];
  /** Every defined function, variable and label, once. */
  symbols(options?: SymbolOptions): ElfSymbol[];
  /** Definitions of a linker name (or `name@VERSION`): exported default version first, locals last. */
  findSymbols(name: string, options?: SymbolOptions): ElfSymbol[];
  /** The same, through the hash table alone: what the loader can see. */
  findExportedSymbols(name: string): ElfSymbol[];
  /** C++ and Rust definitions by plain (`push`), qualified (`ns::Stack::push`) or typed (`ns::Stack::push(int)`) name. */
  findDemangledSymbols(name: string, options?: SymbolOptions): ElfSymbol[];
  /** All aliases, the most public name first. */
  symbolsAt(address: AddressLike, options?: SymbolOptions): ElfSymbol[];
  symbolContaining(address: AddressLike, options?: SymbolOptions): ElfSymbol | null;
  /** Functions and ifuncs, and global untyped labels in code (`_start` in assembly). */
  functionRanges(options?: SymbolOptions): SymbolRanges;
  /** Variables, but for thread-local ones. */
  objectRanges(options?: SymbolOptions): SymbolRanges;

  readonly dynamicEntries: readonly DynamicEntry[];
  readonly soname: string | null;
  readonly neededLibraries: readonly string[];
  /** DT_PREINIT_ARRAY, DT_INIT and DT_INIT_ARRAY (or their sections), in the order in which they run. */
  initializers(): bigint[];
  finalizers(): bigint[];
  relocations(): Relocation[];
  relocationAt(address: AddressLike): Relocation | null;
  relocatedPointers(): PointerTable;
  /** The word at `address` once relocated for a load bias of 0. Null if another object or an ifunc decides it. */
  pointerAt(address: AddressLike): bigint | null;
  gotSlotAt(address: AddressLike): GotSlot | null;
  /** The stub that starts at `address`. */
  pltEntryAt(address: AddressLike): PltEntry | null;
  pltEntries(): PltEntry[];
  /** All of .plt, .plt.sec, .plt.got and .iplt. */
  pltRanges(): RangeTable;

  /** The range of every FDE in .eh_frame, else in .debug_frame. */
  frameRanges(): RangeTable;
  /** The FDE that covers `address`. With `debugFile`, .debug_frame there is tried too. */
  frameAt(address: AddressLike, options?: SymbolOptions): FrameDescription | null;

  /** Null unless Go's linker wrote a function table. */
  readonly goFunctions: GoFunctionTable | null;
}

export interface GoFunction {
  readonly name: string;
  readonly start: bigint;
  readonly end: bigint;
  /** Where the runtime resumes the function after a recovered panic. */
  readonly deferReturn: bigint | null;
  /** How far the stack pointer is below its value at entry. */
  stackDepthAt(address: AddressLike): number | null;
}

export interface GoFunctionTable extends RangeTable {
  functionOf(row: number): GoFunction;
  functionAt(address: AddressLike): GoFunction | null;
}

export interface DemangledName {
  /** `ns::Stack<int>::push(int) const` */
  readonly typed: string;
  /** `ns::Stack<int>::push` */
  readonly qualified: string;
  /** `push` */
  readonly plain: string;
  /** `ns::Stack<int>` */
  readonly scope: string;
}

/** Null unless `name` is a mangled C++ or Rust name. */
export declare function demangle(name: string): DemangledName | null;
