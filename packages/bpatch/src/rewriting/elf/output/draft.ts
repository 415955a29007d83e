import { SectionFlag, SectionIndex, SectionType, SegmentType, type Symtab } from "@bpatch/symtab";
import { alignUp } from "../../../engine/allocator.js";
import { BPatchError } from "../../../library/errors.js";
import type { Put } from "../../files.js";
import type { Extension } from "../memory/extensions.js";
import { CODE_SECTION } from "../memory/file-space.js";
import type { Pages } from "../memory/pages.js";
import type { Zone } from "../memory/zone.js";
import {
  Access,
  type FileHeader,
  type Layouts,
  layoutsFor,
  type SectionHeader,
  type SegmentHeader,
} from "../records.js";

/** The most padding that is spent so that kernels before 5.18 find the program headers. */
const MOST_PADDING = 64 << 20;
const PIECE = 1 << 20;

/** How a table that is added shows among the sections. It takes the place of the first one that `replaces` accepts. */
export interface TableSection extends Partial<Omit<SectionHeader, "name">> {
  readonly name: string;
  readonly type: number;
  readonly replaces?: (section: SectionHeader) => boolean;
}

/**
 * The new version of one file. All of the original keeps its address, and its offset too. What is added comes after
 * it, in this order: program headers, code and data as they were allocated, tables, and section headers.
 */
export class Draft {
  readonly symtab: Symtab;
  readonly layouts: Layouts;
  readonly pages: Pages;
  readonly segments: SegmentHeader[];
  readonly sections: SectionHeader[];
  private readonly header: FileHeader;
  private readonly added: SegmentHeader[] = [];
  private readonly sectionNames: Uint8Array[];
  private top: number;

  constructor(readonly zone: Zone) {
    const { source } = (this.symtab = zone.symtab);
    const layouts = (this.layouts = layoutsFor(zone.wordSize));
    const header = (this.header = layouts.file.read(source.read(0, layouts.file.size)));
    if (header.sectionsAt > 0 && (header.sections === 0 || header.sectionNames === SectionIndex.extended))
      throw new BPatchError("unsupported", `${zone.object.name} has too many sections to be rewritten`);
    this.pages = zone.pages.clone();
    this.segments = layouts.segment.readAll(
      source.read(header.segmentsAt, header.segments * layouts.segment.size),
    );
    this.sections = layouts.section.readAll(
      source.read(header.sectionsAt, header.sections * layouts.section.size),
    );
    const names = this.sections.at(header.sectionNames);
    this.sectionNames = names ? [source.read(names.offset, names.size)] : [];
    this.addSegment(zone.headers, this.pages.size, Access.read);
    for (const extension of zone.extensions.all) this.addExtension(extension);
    this.top = zone.extensions.top;
  }

  /** The address that the next read-only table will have. */
  get nextTable(): number {
    return alignUp(this.top, this.zone.wordSize);
  }

  /** Gives the table's address. The writable ones have to come last. */
  addTable(bytes: Uint8Array, section: TableSection, access: number = Access.read): number {
    let segment = this.added[this.added.length - 1];
    if (this.top === this.zone.extensions.top || segment.flags !== access)
      segment = this.addSegment((this.top = alignUp(this.top, this.pages.size)), 0, access);
    const address = this.nextTable;
    this.pages.write(address, bytes);
    this.top = address + bytes.length;
    segment.fileSize = segment.memorySize = this.top - segment.address;
    const flags = SectionFlag.alloc | (access & Access.write ? SectionFlag.write : 0);
    this.describe({ alignment: this.zone.wordSize, ...section, flags, address, size: bytes.length });
    return address;
  }

  /** Frees a section's name. Its bytes stay, since symbols and code may point at them. */
  retireSection(name: string): void {
    const section = this.symtab.findSection(name);
    if (section)
      Object.assign(this.sections[section.index], {
        name: this.addName(`.bpatch.old${name}`),
        type: SectionType.progbits,
      });
  }

  /** Makes the segment of a type, which is added if there is none, stand for a table. */
  pointSegment(type: number, address: number, size: number, flags: number = Access.read): void {
    const header = {
      type,
      flags,
      offset: 0,
      address,
      physical: address,
      fileSize: size,
      memorySize: size,
      alignment: 4,
    };
    const old = this.segments.find((segment) => segment.type === type);
    if (old) Object.assign(old, { ...header, alignment: old.alignment });
    else this.segments.push(header);
  }

  /** Lays the file out, and gives what writes it. */
  finish(): (put: Put) => void {
    const { zone, pages, header, segments, sections, symtab, layouts } = this;
    const originals = segments.filter(({ type }) => type === SegmentType.load);
    const moved = originals.filter((segment) => this.coverChanges(segment));
    segments.splice(segments.indexOf(originals[originals.length - 1]) + 1, 0, ...this.added);
    if (symtab.findSegment(SegmentType.programHeaders))
      this.pointSegment(SegmentType.programHeaders, zone.headers, segments.length * layouts.segment.size);
    if (segments.length * layouts.segment.size > pages.size)
      throw new BPatchError("unsupported", `${zone.object.name} would have too many segments`);

    const congruent = zone.headers - zone.origin;
    let end = congruent - symtab.source.size <= MOST_PADDING ? congruent : symtab.source.size;
    for (const segment of [...this.added, ...moved]) {
      const alignment = Math.max(segment.alignment, 1);
      segment.offset = alignUp(end, alignment) + (segment.address % alignment);
      end = segment.offset + segment.fileSize;
      this.placeWithin(segment);
    }
    pages.write(zone.headers, layouts.segment.write(segments));

    const [names, namesAt] = [Buffer.concat(this.sectionNames), end];
    if (sections.length > 0)
      Object.assign(sections[header.sectionNames], { offset: namesAt, size: names.length });
    const sectionsAt = sections.length > 0 ? alignUp(namesAt + names.length, zone.wordSize) : 0;
    const counts = { segments: segments.length, sections: sections.length };
    const start = layouts.file.write([
      { ...header, ...counts, segmentsAt: this.added[0].offset, sectionsAt },
    ]);
    return (put) => {
      for (let offset = 0; offset < symtab.source.size; offset += PIECE)
        put(offset, symtab.source.read(offset, PIECE));
      for (const segment of [...originals, ...this.added])
        this.putSegment(put, segment, moved.includes(segment));
      put(0, start);
      put(namesAt, names);
      put(sectionsAt, layouts.section.write(sections));
    };
  }

  private addSegment(address: number, size: number, flags: number, memorySize = size): SegmentHeader {
    const place = { offset: 0, address, physical: address, fileSize: size, memorySize };
    this.added.push({ type: SegmentType.load, flags, ...place, alignment: this.pages.size });
    return this.added[this.added.length - 1];
  }

  /** Only as much as has been written takes room in the file. */
  private addExtension({ use, start, end }: Extension): void {
    const size = (this.pages.changedIn(start, end).at(-1) ?? start) + this.pages.size - start;
    const section = { type: SectionType.progbits, address: start, size, alignment: 32 };
    if (use === "code") {
      this.addSegment(start, size, Access.read | Access.execute);
      return this.describe({
        ...section,
        name: CODE_SECTION,
        flags: SectionFlag.alloc | SectionFlag.execute,
      });
    }
    this.addSegment(start, size, Access.read | Access.write, end - start);
    const flags = SectionFlag.alloc | SectionFlag.write;
    this.describe({ ...section, name: ".bpatch.data", flags });
    const zeros = { type: SectionType.nobits, address: start + size, size: end - start - size };
    if (zeros.size > 0) this.describe({ ...section, ...zeros, name: ".bpatch.bss", flags });
  }

  private describe({ name, replaces, ...fields }: TableSection): void {
    const { sections, layouts } = this;
    const old = replaces && sections.find(replaces);
    if (old)
      Object.assign(old, {
        flags: fields.flags,
        address: fields.address,
        size: fields.size,
        info: fields.info ?? old.info,
      });
    if (old || sections.length === 0) return;
    const blank = layouts.section.read(new Uint8Array(layouts.section.size));
    sections.push({ ...blank, ...fields, name: this.addName(name) });
  }

  private addName(name: string): number {
    const offset = this.sectionNames.reduce((sum, { length }) => sum + length, 0);
    this.sectionNames.push(Buffer.from(`${name}\0`));
    return offset;
  }

  /** A variable that started as zeros needs room in the file once it has a value. Says whether the segment grew. */
  private coverChanges(segment: SegmentHeader): boolean {
    const [start, end] = [segment.address + segment.fileSize, segment.address + segment.memorySize];
    const last = [...this.zone.writtenWords].reduce(
      (most, word) => (word + this.zone.wordSize > start && word < end ? Math.max(most, word) : most),
      -1,
    );
    if (last >= 0) segment.fileSize = Math.min(last + this.zone.wordSize, end) - segment.address;
    return last >= 0;
  }

  /** Gives offsets to the sections and the other segments that lie in a loaded one. */
  private placeWithin(load: SegmentHeader): void {
    const parts = [
      ...this.segments.filter(({ type, memorySize }) => type !== SegmentType.load && memorySize > 0),
      ...this.sections.filter(({ flags }) => flags & SectionFlag.alloc),
    ];
    for (const part of parts) {
      const distance = part.address - load.address;
      if (distance >= 0 && distance < load.memorySize) part.offset = load.offset + distance;
    }
  }

  private putSegment(put: Put, { address, offset, fileSize }: SegmentHeader, isWhole: boolean): void {
    const { pages } = this;
    const putRange = (from: number, to: number) => put(offset + from - address, pages.read(from, to - from));
    const end = address + fileSize;
    if (isWhole) return putRange(address, end);
    for (const page of pages.changedIn(address, end))
      putRange(Math.max(page, address), Math.min(page + pages.size, end));
    // The file has to reach the segment's end, even where that is a page of zeros.
    if (fileSize > 0) putRange(end - 1, end);
  }
}
