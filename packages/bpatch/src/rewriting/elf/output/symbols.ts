import { DynamicTag, SectionType } from "@bpatch/symtab";
import type { Anchor } from "../memory/references.js";
import { type Layouts, type RecordOf, type SymbolRecord } from "../records.js";
import type { Draft } from "./draft.js";
import type { DynamicSection } from "./dynamic-section.js";
import { bucketsFor, gnuHash, gnuTable, systemVHash, systemVTable } from "./hash-tables.js";

const Type = { hash: 5, gnuHash: 0x6ffffff6, versionNeeds: 0x6ffffffe, versionIndexes: 0x6fffffff };
const NEEDED_FILES_TAG = 0x6fffffff;
const Info = { global: 0x10, object: 1, function: 2 };
const UNVERSIONED = 1;

export interface DynamicSymbol extends SymbolRecord {
  readonly version: number;
}

interface NeededFile {
  readonly file: number;
  readonly versions: RecordOf<Layouts["neededVersion"]>[];
}

/** The records of a list in which each says how far on the next is. */
function chain<Link extends { next: number }>(read: (at: number) => Link, start: number): [Link, number][] {
  const links: [Link, number][] = [];
  for (let at = start; links.at(-1)?.[0].next !== 0; at += links[links.length - 1][0].next)
    links.push([read(at), at]);
  return links;
}

/** A file's dynamic symbols, with their versions and hash tables. */
export class DynamicSymbols {
  /** In their old order until `finish`, with the new ones after them. */
  readonly symbols: DynamicSymbol[];
  private readonly added = new Map<string, number>();
  private readonly needs: NeededFile[] = [];
  private lastVersion = UNVERSIONED;
  private areNeedsChanged = false;

  constructor(
    private readonly draft: Draft,
    private readonly dynamic: DynamicSection,
  ) {
    const { layouts } = draft;
    const count = draft.symtab
      .symbolTable("dynsym")
      .reduce((most, { index }) => Math.max(most, index + 1), 1);
    const versions = layouts.half.readAll(dynamic.table(DynamicTag.versionIndexes, 2 * count));
    this.symbols = layouts.symbol
      .readAll(dynamic.table(DynamicTag.symtab, count * layouts.symbol.size))
      .map((symbol, index) => ({ ...symbol, version: versions.at(index)?.value ?? UNVERSIONED }));

    const [needed, defined] = [DynamicTag.versionNeeds, DynamicTag.versionDefinitions].map((tag) =>
      dynamic.table(tag),
    );
    for (const [{ file, first }, at] of dynamic.get(NEEDED_FILES_TAG)
      ? chain((each) => layouts.neededFile.read(needed, each), 0)
      : [])
      this.needs.push({
        file,
        versions: chain((each) => layouts.neededVersion.read(needed, each), at + first).map(([link]) => link),
      });
    const own =
      defined.length > 0
        ? chain((at) => layouts.definedVersion.read(defined, at), 0).map(([link]) => link)
        : [];
    for (const { index } of [...own, ...this.needs.flatMap((need) => need.versions)])
      this.lastVersion = Math.max(this.lastVersion, index);
  }

  /** Follows a library to another name. */
  renameFile(from: string, to: string): void {
    const { dynamic, needs } = this;
    const row = needs.findIndex(({ file }) => dynamic.stringAt(file).toString() === from);
    if (row < 0 || from === to) return;
    needs[row] = { ...needs[row], file: dynamic.addString(to) };
    this.areNeedsChanged = true;
  }

  /** The index of a symbol for an anchor: a definition if the anchor is in this file. `file` is the owner's name. */
  indexFor({ name, owner, address, symbol }: Anchor, file: string): number {
    const key = `${name}@${symbol?.version}`;
    const known = this.added.get(key);
    if (known !== undefined) return known;
    const isOwn = owner === this.draft.zone;
    const isFunction = symbol?.type === "function" || symbol?.type === "ifunc";
    this.added.set(key, this.symbols.length);
    this.symbols.push({
      name: this.dynamic.addString(name),
      info: Info.global | (isFunction ? Info.function : symbol ? Info.object : 0),
      other: 0,
      section: isOwn ? this.sectionAround(address) : 0,
      value: isOwn ? address : 0,
      size: 0,
      version: symbol?.version ? this.versionFor(file, symbol.version) : UNVERSIONED,
    });
    return this.symbols.length - 1;
  }

  /** Writes the tables that have changed. Gives the new index of each symbol. */
  finish(): number[] {
    const { dynamic, symbols } = this;
    const { layouts, zone } = this.draft;
    if (this.areNeedsChanged) this.writeNeeds();
    if (this.added.size === 0) return symbols.map((_, index) => index);

    // Those that a look-up can find come last, in the order of their buckets.
    const rows = symbols.map((symbol, index) => ({
      symbol,
      index,
      hash: gnuHash(dynamic.stringAt(symbol.name)),
    }));
    const isFound = ({ symbol }: (typeof rows)[number]) =>
      symbol.info >= Info.global && (symbol.section !== 0 || symbol.value !== 0);
    const found = rows.filter(isFound);
    const buckets = bucketsFor(found.length);
    found.sort((left, right) => (left.hash % buckets) - (right.hash % buckets));
    const order = [...rows.filter((row) => !isFound(row)), ...found];
    const sorted = order.map(({ symbol }) => symbol);

    const replace = (tag: number, name: string, type: number, make: () => Uint8Array) => {
      if (dynamic.get(tag) !== undefined) dynamic.replaceTable(tag, make(), { name, type });
    };
    replace(DynamicTag.symtab, ".dynsym", SectionType.dynsym, () => layouts.symbol.write(sorted));
    replace(DynamicTag.versionIndexes, ".gnu.version", Type.versionIndexes, () =>
      layouts.half.write(sorted.map(({ version }) => ({ value: version }))),
    );
    replace(DynamicTag.hash, ".hash", Type.hash, () =>
      systemVTable(sorted.map(({ name }) => dynamic.stringAt(name))),
    );
    replace(DynamicTag.gnuHash, ".gnu.hash", Type.gnuHash, () =>
      gnuTable(
        rows.length - found.length,
        found.map(({ hash }) => hash),
        zone.wordSize,
      ),
    );
    const indexes = symbols.map(() => 0);
    order.forEach(({ index }, row) => (indexes[index] = row));
    return indexes;
  }

  private sectionAround(address: number): number {
    const { sections } = this.draft;
    return Math.max(
      1,
      sections.findIndex(
        (each) => each.address > 0 && address >= each.address && address < each.address + each.size,
      ),
    );
  }

  /** A file that asks for no versions goes on without. */
  private versionFor(fileName: string, version: string): number {
    const { dynamic, needs } = this;
    if (needs.length === 0) return UNVERSIONED;
    const isNamed = (offset: number, name: string) => dynamic.stringAt(offset).toString() === name;
    let need = needs.find(({ file }) => isNamed(file, fileName));
    if (!need) needs.push((need = { file: dynamic.addString(fileName), versions: [] }));
    const known = need.versions.find(({ name }) => isNamed(name, version));
    if (known) return known.index;
    const [hash, name] = [systemVHash(Buffer.from(version)), dynamic.addString(version)];
    need.versions.push({ hash, flags: 0, index: ++this.lastVersion, name, next: 0 });
    this.areNeedsChanged = true;
    return this.lastVersion;
  }

  private writeNeeds(): void {
    const { dynamic, needs } = this;
    const { neededFile, neededVersion } = this.draft.layouts;
    const parts = needs.flatMap(({ file, versions }, row) => {
      const next = row + 1 < needs.length ? neededFile.size + versions.length * neededVersion.size : 0;
      return [
        neededFile.write([{ version: 1, count: versions.length, file, first: neededFile.size, next }]),
        neededVersion.write(
          versions.map((each, at) => ({ ...each, next: at + 1 < versions.length ? neededVersion.size : 0 })),
        ),
      ];
    });
    dynamic.replaceTable(DynamicTag.versionNeeds, Buffer.concat(parts), {
      name: ".gnu.version_r",
      type: Type.versionNeeds,
      info: needs.length,
    });
    dynamic.set(NEEDED_FILES_TAG, needs.length);
  }
}
