import { DynamicTag, SectionType, SegmentType } from "@bpatch/symtab";
import { BPatchError } from "../../../library/errors.js";
import { Access, type Layouts, type RecordOf } from "../records.js";
import type { Draft, TableSection } from "./draft.js";

/** The entries of a file's dynamic section and their strings, as they will be. */
export class DynamicSection {
  entries: RecordOf<Layouts["dynamic"]>[];
  private strings: Buffer;
  private readonly oldStringsSize: number;

  constructor(private readonly draft: Draft) {
    this.entries = draft.symtab.dynamicEntries.map(({ tag, value }) => ({ tag, value: Number(value) }));
    this.strings = Buffer.from(this.table(DynamicTag.strtab, this.get(DynamicTag.strtabSize)));
    this.oldStringsSize = this.strings.length;
  }

  get(tag: number): number | undefined {
    return this.entries.find((entry) => entry.tag === tag)?.value;
  }

  set(tag: number, value: number): void {
    const entry = this.entries.find((each) => each.tag === tag);
    if (entry) entry.value = value;
    else this.entries.push({ tag, value });
  }

  remove(...tags: number[]): void {
    this.entries = this.entries.filter(({ tag }) => !tags.includes(tag));
  }

  /** The bytes of the original table that a tag locates. With no size, they run to the end of its segment. */
  table(tag: number, size?: number): Uint8Array {
    const { symtab } = this.draft;
    const address = symtab.dynamicEntries.find((entry) => entry.tag === tag)?.value;
    return address === undefined
      ? new Uint8Array(0)
      : symtab.bytesAt(address, size ?? symtab.rangeAt(address)?.size ?? 0);
  }

  /** Puts a new table in the place of the one that a tag locates. */
  replaceTable(tag: number, bytes: Uint8Array, section: TableSection): void {
    const old = this.get(tag);
    const replaces: TableSection["replaces"] = ({ type, address }) =>
      type === section.type && address === old;
    this.set(tag, this.draft.addTable(bytes, { ...section, replaces }));
  }

  stringAt(offset: number): Buffer {
    return this.strings.subarray(offset, this.strings.indexOf(0, offset));
  }

  /** Gives its offset. Every old string keeps its own. */
  addString(text: string): number {
    const bytes = Buffer.from(`${text}\0`);
    const known = this.strings.indexOf(bytes);
    if (known >= 0) return known;
    this.strings = Buffer.concat([this.strings, bytes]);
    return this.strings.length - bytes.length;
  }

  /** It stays where it is if it fits, since code can name it by its address. */
  finish(): void {
    const { draft, strings } = this;
    const segment = draft.symtab.findSegment(SegmentType.dynamic);
    if (!segment) return;
    if (strings.length > this.oldStringsSize) {
      this.replaceTable(DynamicTag.strtab, strings, { name: ".dynstr", type: SectionType.strtab });
      this.set(DynamicTag.strtabSize, strings.length);
    }
    const bytes = draft.layouts.dynamic.write([...this.entries, { tag: DynamicTag.null }]);
    if (bytes.length <= segment.fileSize)
      return draft.pages.write(Number(segment.address), Buffer.concat([bytes], segment.fileSize));
    if (draft.symtab.kind === "static-pie")
      throw new BPatchError("unsupported", `${draft.zone.object.name} has no room for more dynamic entries`);
    const access = Access.read | Access.write;
    const section: TableSection = {
      name: ".dynamic",
      type: SectionType.dynamic,
      replaces: ({ type }) => type === SectionType.dynamic,
    };
    draft.pointSegment(SegmentType.dynamic, draft.addTable(bytes, section, access), bytes.length, access);
  }
}
