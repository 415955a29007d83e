import { DynamicTag, SectionType } from "@bpatch/symtab";
import { type Layouts, type RelocationRecord, wordBytes } from "../records.js";
import type { Draft } from "./draft.js";
import type { DynamicSection } from "./dynamic-section.js";

const ENTRY_SIZE_TAGS = { rela: 9, rel: 19, relr: 37 };

/** A `rel` entry has no addend: that is in the word which it relocates. */
function formatOf({ zone }: Draft, dynamic: DynamicSection): "rel" | "rela" {
  const uses = (tag: number) =>
    dynamic.get(tag) !== undefined || dynamic.get(DynamicTag.pltRelocationFormat) === tag;
  return uses(DynamicTag.rela) ? "rela" : uses(DynamicTag.rel) ? "rel" : zone.machine.relocations.format;
}

/** A file's dynamic relocations, as they will be. */
export class Relocations {
  /** Those of the stubs, which stubs know by their places in the list. */
  readonly ofStubs: RelocationRecord[];
  private general: RelocationRecord[];
  private readonly added: RelocationRecord[] = [];
  private isChanged = false;
  private readonly format: "rel" | "rela";
  private readonly layout: Layouts["rela"];

  constructor(
    private readonly draft: Draft,
    private readonly dynamic: DynamicSection,
  ) {
    const format = (this.format = formatOf(draft, dynamic));
    this.layout = draft.layouts[format];
    const read = (tag: number, size = 0) => this.layout.readAll(dynamic.table(tag, size));
    this.ofStubs = read(DynamicTag.pltRelocations, dynamic.get(DynamicTag.pltRelocationsSize));
    // Some linkers count the one table into the other.
    const stubs = new Set(this.ofStubs.map(({ address }) => address));
    this.general = read(DynamicTag[format], dynamic.get(DynamicTag[`${format}Size`])).filter(
      ({ address }) => !stubs.has(address),
    );
  }

  add(relocation: RelocationRecord): void {
    const { pages, zone } = this.draft;
    pages.write(relocation.address, wordBytes(relocation.addend, zone.wordSize));
    this.added.push(relocation);
    this.isChanged = true;
  }

  /** Keeps the loader from changing some words. */
  drop(words: ReadonlySet<number>): void {
    const { symtab, zone } = this.draft;
    if (![...words].some((word) => symtab.relocationAt(word))) return;
    const listed = new Set([...this.general, ...this.ofStubs].map(({ address }) => address));
    if ([...words].some((word) => symtab.relocationAt(word) && !listed.has(word))) {
      // The word's relocation is a packed one, so they are all unpacked.
      const packed = symtab.relocations().filter(({ address }) => !listed.has(Number(address)));
      const type = zone.machine.relocations.relative;
      this.general = packed
        .map(({ address, addend }) => ({ address: Number(address), type, symbol: 0, addend: Number(addend) }))
        .concat(this.general);
      this.dynamic.remove(DynamicTag.relr, DynamicTag.relrSize, ENTRY_SIZE_TAGS.relr);
      for (const section of this.draft.sections)
        if (section.type === SectionType.relr) section.type = SectionType.progbits;
    }
    this.general = this.general.filter(({ address }) => !words.has(address));
    this.isChanged = true;
  }

  /** `indexes` has the new index of each symbol. */
  finish(indexes: readonly number[]): void {
    const { draft, dynamic, format } = this;
    const write = (records: readonly RelocationRecord[]) =>
      this.layout.write(records.map((record) => ({ ...record, symbol: indexes[record.symbol] ?? 0 })));
    const stubsAt = dynamic.get(DynamicTag.pltRelocations);
    if (stubsAt !== undefined) draft.pages.write(stubsAt, write(this.ofStubs));
    if (!this.isChanged && indexes.every((index, old) => index === old)) return;

    // Ours come before any that runs a resolver, since a resolver may have been instrumented.
    const all = this.added.concat(this.general);
    const isRelative = ({ type }: RelocationRecord) => type === draft.zone.machine.relocations.relative;
    const relative = all.filter(isRelative);
    const bytes = write(relative.concat(all.filter((record) => !isRelative(record))));
    const link = Math.max(
      0,
      draft.sections.findIndex(({ type }) => type === SectionType.dynsym),
    );
    const entrySize = this.layout.size;
    dynamic.replaceTable(DynamicTag[format], bytes, {
      name: `.${format}.dyn`,
      type: SectionType[format],
      link,
      entrySize,
    });
    dynamic.set(DynamicTag[`${format}Size`], bytes.length);
    dynamic.set(ENTRY_SIZE_TAGS[format], entrySize);
    if (dynamic.get(DynamicTag[`${format}RelativeCount`]) !== undefined)
      dynamic.set(DynamicTag[`${format}RelativeCount`], relative.length);
  }
}
