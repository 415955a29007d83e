import { existsSync } from "node:fs";
import { type ByteSource, FileSource, memorySource } from "./bytes/byte-source.js";
import { once } from "./bytes/once.js";
import { DynamicTag } from "./elf/constants.js";
import { DebugPaths } from "./elf/debug-paths.js";
import { ElfFile } from "./elf/elf-file.js";
import { checksumOf, readBuildId, readDebugLink } from "./elf/identity.js";
import { FileType, kindOf } from "./elf/kind.js";
import { machineFor } from "./elf/machines.js";
import type { AddressLike, DebugLink, FileKind, OpenOptions, RangeTable } from "./elf/model.js";
import { GoFunctions } from "./go/function-table.js";
import type { GoFunctionTable } from "./go/model.js";
import { finalizersOf, initializersOf } from "./linking/constructors.js";
import { DynamicSection } from "./linking/dynamic.js";
import { Linkage } from "./linking/linkage.js";
import type { DynamicEntry, GotSlot, PltEntry, PointerTable, Relocation } from "./linking/model.js";
import { Relocations } from "./linking/relocations.js";
import { definitionsNamed, SymbolDirectory } from "./symbols/directory.js";
import { ElfSymbolTable } from "./symbols/elf-table.js";
import { DynamicSymbolTable } from "./symbols/exports.js";
import { dataInCodeOf } from "./symbols/mapping.js";
import type { ElfSymbol, SymbolOptions, SymbolRanges } from "./symbols/model.js";
import { type DataModel, dataModelFor } from "./types/data-model.js";
import { Frames } from "./unwind/frames.js";
import type { FrameDescription } from "./unwind/model.js";
import { initializersOf as wasmInitializersOf, isWasm, layoutOf } from "./wasm/container.js";
import { WasmModule } from "./wasm/module.js";
import { WasmSymbols } from "./wasm/symbols.js";

/** An ELF file, in which everything is read on first use and by range, or a WebAssembly module. */
export class Symtab extends ElfFile {
  /** Null for an ELF file. */
  readonly wasm: WasmModule | null;
  private readonly dynamic = once(() => new DynamicSection(this));
  private readonly dynsym = once(() => DynamicSymbolTable.of(this, this.dynamic()));
  private readonly symtab = once((): ElfSymbolTable | WasmSymbols | null =>
    this.wasm ? new WasmSymbols(this.wasm) : ElfSymbolTable.fromSections(this, "symtab"),
  );
  private readonly imports = once(() => this.dynsym()?.undefinedNames() ?? []);
  private readonly go = once((): GoFunctions | null => GoFunctions.of(this));
  private readonly relocationTable = once(() => new Relocations(this, this.dynamic(), this.dynsym()));
  private readonly pointerTable = once(() => this.relocationTable().pointers());
  private readonly linkage: Linkage = new Linkage(this);
  private readonly frames = new Frames(this);
  private readonly paths: DebugPaths;
  private readonly companions = new Map<string, Symtab>();
  private separateFile: Symtab | null | undefined;

  private readonly ownSymbols = once((): SymbolDirectory => {
    const tables = [this.dynsym(), this.symtab() ?? this.go()];
    return new SymbolDirectory(
      this,
      tables.filter((table) => table !== null),
    );
  });

  private readonly allSymbols = once((): SymbolDirectory => {
    const debugTable =
      !this.symtab() && this.debugFile && ElfSymbolTable.fromSections(this.debugFile, "debug");
    if (!debugTable) return this.ownSymbols();
    return new SymbolDirectory(
      this,
      [this.dynsym(), debugTable].filter((table) => table !== null),
    );
  });

  private constructor(
    source: ByteSource,
    name: string,
    readonly options: OpenOptions,
  ) {
    const wasm = isWasm(source) ? new WasmModule(source.read(0, source.size), name) : null;
    super(source, name, wasm ? layoutOf(wasm) : undefined);
    this.wasm = wasm;
    this.paths = new DebugPaths(name, options);
  }

  /** Throws `FormatError`, or Node's own error if the file cannot be opened. */
  static openFile(path: string, options: OpenOptions = {}): Symtab {
    const source = new FileSource(path);
    try {
      return new Symtab(source, options.name ?? path, options);
    } catch (error) {
      source.close();
      throw error;
    }
  }

  static openBytes(bytes: Uint8Array, name: string): Symtab {
    return new Symtab(memorySource(bytes), name, {});
  }

  dispose(): void {
    this.separateFile?.dispose();
    for (const companion of this.companions.values()) companion.dispose();
    this.source.close();
  }

  [Symbol.dispose](): void {
    this.dispose();
  }

  get kind(): FileKind {
    return kindOf(this, this.header.type, this.dynamic());
  }

  /** Whether it can be loaded at any address, so that every pointer in it has a relocation. */
  get isPositionIndependent(): boolean {
    return this.header.type === FileType.movable;
  }

  /** In hexadecimal. */
  get buildId(): string | null {
    return readBuildId(this);
  }

  get debugLink(): DebugLink | null {
    return readDebugLink(this);
  }

  /** The matching separate debug file; disposed with this one. */
  get debugFile(): Symtab | null {
    if (this.separateFile === undefined) this.separateFile = this.openDebugFile();
    return this.separateFile;
  }

  /** The paths to try for a file that this one names (.dwo, altlink): relative to its folder, under its root. */
  companionPaths(path: string): string[] {
    return this.paths.companion(path);
  }

  /** @internal Opens a file that this one names, such as a .dwo, and disposes of it with this one. */
  openCompanion(path: string): Symtab {
    const companion =
      this.companions.get(path) ?? Symtab.openFile(path, { ...this.options, name: undefined });
    this.companions.set(path, companion);
    return companion;
  }

  /** The paths at which a debug file with that build ID would be installed. */
  buildIdPaths(buildId: string): string[] {
    return this.paths.byBuildId(buildId);
  }

  /** Every entry of one table, as `readelf -s` lists them. */
  symbolTable(table: "symtab" | "dynsym"): ElfSymbol[] {
    return this[table]()?.all() ?? [];
  }

  /** Every defined function, variable and label, once. */
  symbols(options?: SymbolOptions): ElfSymbol[] {
    return this.directory(options).all();
  }

  /** Definitions of a linker name (or `name@VERSION`): exported default version first, locals last. */
  findSymbols(name: string, options?: SymbolOptions): ElfSymbol[] {
    return this.directory(options).named(name);
  }

  /** The same, through the hash table alone: what the loader can see. */
  findExportedSymbols(name: string): ElfSymbol[] {
    const table = this.dynsym();
    return table ? definitionsNamed([table], name) : [];
  }

  /** The names that the loader has to find in other objects. */
  importedNames(): readonly string[] {
    return this.imports();
  }

  /** C++ and Rust definitions by plain (`push`), qualified (`ns::Stack::push`) or typed (`ns::Stack::push(int)`) name. */
  findDemangledSymbols(name: string, options?: SymbolOptions): ElfSymbol[] {
    return this.directory(options).demangledAs(name);
  }

  /** All aliases, the most public name first. */
  symbolsAt(address: AddressLike, options?: SymbolOptions): ElfSymbol[] {
    return this.directory(options).at(Number(address));
  }

  symbolContaining(address: AddressLike, options?: SymbolOptions): ElfSymbol | null {
    return this.directory(options).containing(Number(address));
  }

  /** Functions and ifuncs, and global untyped labels in code (`_start` in assembly). */
  functionRanges(options?: SymbolOptions): SymbolRanges {
    return this.directory(options).functions();
  }

  /** At least the 16 rows of `functionRanges()` up to an address and the one after it, without sorting the rest. */
  functionRangesNear(address: AddressLike, options?: SymbolOptions): SymbolRanges {
    return this.directory(options).functionsNear(Number(address));
  }

  /** Variables, but for thread-local ones. */
  objectRanges(options?: SymbolOptions): SymbolRanges {
    return this.directory(options).objects();
  }

  /** What mapping symbols mark as data among the instructions. Only AArch64 has them, and `strip` removes them. */
  dataInCode(): RangeTable {
    const table = machineFor(this.machine).hasMappingSymbols ? this.symtab() : null;
    return table instanceof ElfSymbolTable ? dataInCodeOf(this, table) : this.rangeTable([]);
  }

  get dynamicEntries(): readonly DynamicEntry[] {
    return this.dynamic().entries;
  }

  get soname(): string | null {
    return this.dynamic().names(DynamicTag.soname).at(0) ?? null;
  }

  get neededLibraries(): readonly string[] {
    return this.dynamic().names(DynamicTag.needed);
  }

  /** DT_PREINIT_ARRAY, DT_INIT and DT_INIT_ARRAY (or their sections), in the order in which they run. */
  initializers(): bigint[] {
    return this.wasm ? wasmInitializersOf(this.wasm) : initializersOf(this);
  }

  finalizers(): bigint[] {
    return finalizersOf(this);
  }

  relocations(): Relocation[] {
    return this.relocationTable().all();
  }

  relocationAt(address: AddressLike): Relocation | null {
    return this.relocationTable().at(Number(address));
  }

  relocatedPointers(): PointerTable {
    return this.pointerTable();
  }

  /** The word at `address` once relocated for a load bias of 0. Null if another object or an ifunc decides it. */
  pointerAt(address: AddressLike): bigint | null {
    return this.relocationTable().pointerAt(Number(address));
  }

  get dataModel(): DataModel {
    const usual = dataModelFor(this.machine, this.addressSize, this.littleEndian);
    const longDoubleFormat = machineFor(this.machine).longDoubleFormat?.(this);
    return longDoubleFormat ? { ...usual, longDoubleFormat } : usual;
  }

  /** The address that code keeps in a register to reach its data: the GOT's on IA-32, the TOC's on POWER. Null where there is none. */
  get globalPointer(): bigint | null {
    const address = this.linkage.globalPointer();
    return address === null ? null : BigInt(address);
  }

  gotSlotAt(address: AddressLike): GotSlot | null {
    return this.linkage.slotAt(Number(address));
  }

  /** The stub that starts at `address`. */
  pltEntryAt(address: AddressLike): PltEntry | null {
    return this.linkage.entryAt(Number(address));
  }

  pltEntries(): PltEntry[] {
    return this.linkage.entries();
  }

  /** Whether stubs can lie outside `pltRanges()`, as they do on POWER and where there are no section headers. */
  get hasStubsAmongCode(): boolean {
    return this.linkage.areStubsAmongCode;
  }

  /** All of .plt, .plt.sec, .plt.got and .iplt. */
  pltRanges(): RangeTable {
    return this.linkage.ranges();
  }

  /** The range of every FDE in .eh_frame, else in .debug_frame. */
  frameRanges(): RangeTable {
    return this.frames.ranges();
  }

  /** The FDE that covers `address`. With `debugFile`, .debug_frame there is tried too. */
  frameAt(address: AddressLike, options?: SymbolOptions): FrameDescription | null {
    return (
      this.frames.at(Number(address)) ??
      (options?.debugFile ? this.debugFile?.frameAt(address) : null) ??
      null
    );
  }

  /** Where the nearest FDEs start: at or below `address` (or minus infinity), and above it (or infinity). */
  frameStartsAround(address: AddressLike): [below: number, above: number] {
    return this.frames.startsAround(Number(address));
  }

  /** The FDE that is stored just before or just after another in .eh_frame, wherever its code lies. */
  frameBeside(frame: FrameDescription, side: "before" | "after"): FrameDescription | null {
    return this.frames.beside(Number(frame.start), side === "before" ? -1 : 1);
  }

  /** Null unless Go's linker wrote a function table. */
  get goFunctions(): GoFunctionTable | null {
    return this.go();
  }

  private directory(options: SymbolOptions | undefined): SymbolDirectory {
    return options?.debugFile ? this.allSymbols() : this.ownSymbols();
  }

  private openDebugFile(): Symtab | null {
    const { buildId, debugLink } = this;
    const paths = [
      ...(buildId ? this.buildIdPaths(buildId) : []),
      ...(debugLink ? this.paths.byLink(debugLink.name) : []),
    ];
    const matches = (file: Symtab) =>
      // A link may bear the name of the stripped file itself, which has the same build ID.
      !file.debugLink && (buildId ? file.buildId === buildId : checksumOf(file.source) === debugLink?.crc);
    for (const path of paths.filter(existsSync)) {
      let file: Symtab | undefined;
      try {
        file = Symtab.openFile(path, { ...this.options, name: path });
        if (matches(file)) return file;
      } catch {
        // A debug file that cannot be read is no worse than a missing one.
      }
      file?.dispose();
    }
    return null;
  }
}
