import { once } from "../bytes/once.js";
import { lastAtOrBefore } from "../bytes/sorted.js";
import { SectionType } from "../elf/constants.js";
import type { ElfFile } from "../elf/elf-file.js";
import type { RangeTable } from "../elf/model.js";
import { Description } from "./description.js";
import type { FrameEntry } from "./entries.js";
import { FrameSection } from "./frame-section.js";
import type { FrameDescription } from "./model.js";
import { SearchTable } from "./search-table.js";

const NO_RANGES: RangeTable = { starts: new Float64Array(0), ends: new Float64Array(0) };

const KEPT_DESCRIPTIONS = 1024;

/** A file's call-frame information. */
export class Frames {
  private readonly search = once(() => SearchTable.of(this.file));
  private readonly loaded = once(() => this.openLoaded());
  private readonly debug = once(() => this.openDebug());
  private readonly storedOrder = once((): ArrayLike<number> => {
    const listed = this.search()?.offsets();
    return (listed?.length ? listed : this.loaded()?.index().offsets)?.toSorted() ?? [];
  });
  private readonly described = new Map<number, Description>();
  private latest: Description | undefined;

  readonly ranges = once<RangeTable>(() => {
    const loaded = this.loadedRanges();
    return loaded.starts.length > 0 ? loaded : (this.debug()?.index() ?? NO_RANGES);
  });

  constructor(private readonly file: ElfFile) {}

  at(address: number): FrameDescription | null {
    // Questions about one function come together.
    if (this.latest?.holds(address)) return this.latest;
    const entry = this.loadedEntry(address) ?? this.debug()?.entryCovering(address);
    return entry ? (this.latest = this.describe(entry)) : null;
  }

  startsAround(address: number): [number, number] {
    const search = this.search();
    const starts = search?.count ? null : this.ranges().starts;
    const row = starts ? lastAtOrBefore(starts, address) : (search?.rowAtOrBefore(address) ?? -1);
    const startOf = (at: number) => (starts ? starts[at] : search?.startOf(at));
    return [startOf(row) ?? -Infinity, startOf(row + 1) ?? Infinity];
  }

  beside(address: number, direction: 1 | -1): FrameDescription | null {
    const entry = this.loadedEntry(address);
    const section = this.loaded();
    if (!entry || !section) return null;
    const offsets = this.storedOrder();
    const row = lastAtOrBefore(offsets, entry.base - section.address) + direction;
    return row >= 0 && row < offsets.length ? this.describe(section.entryAt(offsets[row])) : null;
  }

  private describe(entry: FrameEntry): Description {
    if (this.described.size >= KEPT_DESCRIPTIONS) this.described.clear();
    let description = this.described.get(entry.start);
    if (!description?.holds(entry.end - 1))
      this.described.set(entry.start, (description = new Description(this.file, entry)));
    return description;
  }

  private loadedRanges(): RangeTable {
    const section = this.loaded();
    const search = this.search();
    if (!section) return NO_RANGES;
    if (!search?.count || this.file.findSection(".eh_frame")) return section.index();
    // With no section header to say where the list ends, only the search table tells entries from other data.
    const entries = Array.from(search.offsets(), (offset) => section.entryAt(offset));
    return {
      starts: Float64Array.from(entries, ({ start }) => start),
      ends: Float64Array.from(entries, ({ end }) => end),
    };
  }

  private loadedEntry(address: number): FrameEntry | null {
    const search = this.search();
    if (!search?.count) return this.loaded()?.entryCovering(address) ?? null;
    // An empty function's entry can share its start with the next function's.
    for (let row = search.rowAtOrBefore(address); row >= 0; row--) {
      const entry = this.loaded()?.entryAt(search.offsetOf(row));
      if (entry && address >= entry.start && address < entry.end) return entry;
      if (search.startOf(row - 1) !== search.startOf(row)) break;
    }
    return null;
  }

  private openLoaded(): FrameSection | null {
    const { file } = this;
    const section = file.findSection(".eh_frame");
    if (section?.type === SectionType.nobits) return null;
    const address = section ? Number(section.address) : this.search()?.frames;
    const range = section ?? (address === undefined ? null : file.rangeAt(address));
    if (!range || address === undefined) return null;
    const read = (at: number, length: number) =>
      file.source.read(range.offset + at, Math.min(length, range.size - at));
    return new FrameSection(file, { name: ".eh_frame", address, size: range.size, read });
  }

  private openDebug(): FrameSection | null {
    const bytes = this.file.sectionData(".debug_frame");
    if (!bytes) return null;
    const read = (at: number, length: number) => bytes.subarray(at, at + length);
    return new FrameSection(this.file, { name: ".debug_frame", address: 0, size: bytes.length, read });
  }
}
