import { basename, resolve } from "node:path";
import type { Window } from "@bpatch/codegen";
import { DynamicTag, type Symtab } from "@bpatch/symtab";
import { BPatchError } from "../../../library/errors.js";
import type {
  AddressSpace,
  Linker,
  Mapping,
  PausedThread,
  Range,
  Transaction,
} from "../../../space/address-space.js";
import type { MappedObject } from "../../../space/mapped-object.js";
import { Plots } from "./plots.js";
import { References } from "./references.js";
import { SearchPath } from "./search-path.js";
import { Zone } from "./zone.js";

export const CODE_SECTION = ".bpatch.text";
const TEXT_RELOCATIONS = { tag: 22, flag: 4n };
const LOADER = /^ld(-linux|-musl|64\.so|\.so)/;

function whyNotRewritable(symtab: Symtab): string | null {
  if (symtab.kind === "core" || symtab.kind === "relocatable")
    return "it is neither a program nor a shared library";
  if (LOADER.test(symtab.soname ?? "") || symtab.findExportedSymbols("_dlstart").length > 0)
    return "it is the loader";
  if (symtab.findSection(CODE_SECTION)) return "it has been rewritten already; start from the original";
  const changesCode = symtab.dynamicEntries.some(
    ({ tag, value }) =>
      tag === TEXT_RELOCATIONS.tag || (tag === DynamicTag.flags && (value & TEXT_RELOCATIONS.flag) !== 0n),
  );
  return changesCode ? "the loader changes its code (DT_TEXTREL); build it with -fPIC" : null;
}

/** A file and the libraries that it needs, as a loader might map them. */
export class FileSpace implements AddressSpace, Linker {
  readonly linker: Linker = this;
  readonly primary: Zone;
  readonly references = new References(() => this.zones);
  readonly pageSize: number;
  /** The libraries that the file is to need from now on, besides its own. */
  readonly added: Zone[] = [];
  private searched: Zone[];
  private readonly plots = new Plots();
  private readonly searchPath: SearchPath;
  private readonly windows = new Map<MappedObject, Window[]>();

  constructor(
    symtab: Symtab,
    path: string,
    private readonly changesDependencies: boolean,
  ) {
    const reason = whyNotRewritable(symtab);
    if (reason !== null) throw new BPatchError("unsupported", `${path} cannot be rewritten: ${reason}`);
    this.primary = new Zone(symtab, this.plots.take(symtab, true), {
      path: resolve(path),
      isChangeable: true,
    });
    this.pageSize = this.primary.pages.size;
    this.searchPath = new SearchPath(symtab, this.primary.machine);
    this.searched = [this.primary];
    this.search();
  }

  /** In the order in which the loader searches them. A library that cannot be found is left out. */
  get zones(): readonly Zone[] {
    return this.searched;
  }

  objects(): readonly MappedObject[] {
    return this.zones.map(({ object }) => object);
  }

  addLibrary(name: string): void {
    const { symtab, object } = this.primary;
    const refusal = (reason: string) =>
      new BPatchError("loadLibrary", `cannot add ${name} to ${object.name}: ${reason}`);
    if (symtab.kind.startsWith("static")) throw refusal("it is statically linked, so it has no loader");
    const zone = this.zoneNamed(name.includes("/") ? resolve(name) : name, symtab, [], true);
    if (!zone) throw refusal("there is no such shared library for its machine");
    if (this.searched.includes(zone)) return;
    this.added.push(zone);
    this.search();
  }

  closeLibraries(): void {
    for (const { symtab } of this.zones.slice(1)) symtab.dispose();
  }

  checkUsable(): void {}

  read(address: number, size: number): Uint8Array {
    return this.zoneAround(address).read(address, size);
  }

  write(address: number, bytes: Uint8Array): void {
    this.zoneAround(address).write(address, bytes);
  }

  commit({ edits }: Transaction): void {
    for (const { address, bytes } of edits) {
      const { pages, object } = this.zoneAround(address);
      pages.write(address - object.bias, bytes);
    }
  }

  /** No thread has a stack, and memory comes from `grow`. */
  mappings(): readonly Mapping[] {
    return [];
  }

  map(use: "code" | "data", size: number, address?: number): number | null {
    return address === undefined ? this.primary.grow(use, size) : null;
  }

  unmap(): void {}

  whilePaused<T>(work: (threads: readonly PausedThread[]) => T): T {
    return work([]);
  }

  openGate(): void {}

  watchUnload(): void {}

  resolveIndirect(resolver: number): number {
    this.references.resolvers.add(resolver);
    return resolver;
  }

  windowsOf(object: MappedObject): Window[] {
    let windows = this.windows.get(object);
    if (!windows) {
      const zone = this.zoneAround(object.start);
      const linkage = this.references.linkageFor(zone);
      this.windows.set(object, (windows = zone.windows.map((range) => ({ ...range, linkage }))));
    }
    return windows;
  }

  grow(object: MappedObject, use: "code" | "data", size: number): number | null {
    return this.zoneAround(object.start).grow(use, size);
  }

  whyUnchangeable(address: number): string | null {
    const zone = this.zoneAround(address);
    if (!zone.isChangeable) return whyNotRewritable(zone.symtab) ?? zone.whyUnchangeable();
    return this.references.resolvers.has(address) ? "its code is chosen only when the program starts" : null;
  }

  markAsPlain(range: Range): void {
    if (range.end > range.start)
      this.zoneAround(range.start).markAsPlain(range, (value) => this.plots.covers(value));
  }

  isSettled(address: number): boolean {
    return this.primary.holds(address) && !this.references.resolvers.has(address);
  }

  processorFeatures(): ReadonlySet<string> {
    return this.primary.machine.processorFeatures(this.primary.symtab.kind.startsWith("static"));
  }

  private zoneAround(address: number): Zone {
    const zone = this.references.zoneAt(address) ?? this.references.zoneAt(address + this.pageSize - 1);
    if (zone) return zone;
    throw new BPatchError("badArgument", `the program has nothing at 0x${address.toString(16)}`);
  }

  /** Breadth first, as the loader does. */
  private search(): void {
    const found = new Set([this.primary]);
    for (const zone of found) {
      const needed = zone.symtab.neededLibraries.flatMap(
        (name) => this.zoneNamed(name, zone.symtab, found, this.changesDependencies) ?? [],
      );
      for (const each of zone === this.primary ? [...needed, ...this.added] : needed) found.add(each);
    }
    this.searched = [...found];
  }

  private zoneNamed(
    name: string,
    neededBy: Symtab,
    found: Iterable<Zone>,
    mayChange: boolean,
  ): Zone | undefined {
    const known = [...this.searched, ...this.added, ...found];
    const named = known.find(({ neededAs, symtab }) => neededAs === name || symtab.soname === name);
    const symtab = named ? null : this.searchPath.open(name, neededBy);
    if (!symtab) return named;
    const same = known.find(({ object }) => object.path === symtab.name);
    if (same) {
      symtab.dispose();
      return same;
    }
    const isChangeable =
      mayChange && !LOADER.test(basename(symtab.name)) && whyNotRewritable(symtab) === null;
    return new Zone(symtab, this.plots.take(symtab, isChangeable), {
      path: symtab.name,
      neededAs: name,
      isChangeable,
    });
  }
}
