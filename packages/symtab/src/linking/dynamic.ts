import { FormatError } from "../bytes/format-error.js";
import type { FileRange, StringTable } from "../bytes/string-table.js";
import { DynamicTag, SegmentType } from "../elf/constants.js";
import type { ElfFile } from "../elf/elf-file.js";
import type { DynamicEntry } from "./model.js";

/** The dynamic segment, which is all that the loader goes by. */
export class DynamicSection {
  readonly entries: DynamicEntry[] = [];
  private stringTable: StringTable | undefined;

  constructor(private readonly file: ElfFile) {
    const segment = file.findSegment(SegmentType.dynamic);
    // A separate debug file keeps the header but not the contents.
    if (!segment || !file.rangeAt(segment.address)) return;
    const reader = file.rangeReader({ offset: segment.offset, size: segment.fileSize }, "dynamic section");
    while (reader.remaining >= 2 * file.addressSize) {
      const tag = reader.signedWord();
      if (tag === DynamicTag.null) break;
      const valueAddress = segment.address + BigInt(reader.position);
      this.entries.push({ tag, value: reader.bigAddress(), valueAddress });
    }
  }

  value(tag: number): number | null {
    const entry = this.entries.find((candidate) => candidate.tag === tag);
    return entry ? Number(entry.value) : null;
  }

  /** The table that one tag locates. With no tag for its size, it runs to the end of the segment. */
  table(addressTag: number, sizeTag?: number): FileRange | null {
    const address = this.value(addressTag);
    const size = sizeTag === undefined ? null : this.value(sizeTag);
    if (address === null || size === 0) return null;
    const range = this.file.rangeAt(address);
    if (!range) {
      const problem = `entry 0x${addressTag.toString(16)} points outside the file`;
      throw new FormatError(this.file.origin("dynamic section"), 0, problem);
    }
    return { offset: range.offset, size: Math.min(size ?? Infinity, range.size) };
  }

  get strings(): StringTable {
    return (this.stringTable ??= this.file.strings(
      this.table(DynamicTag.strtab, DynamicTag.strtabSize) ?? { offset: 0, size: 0 },
      ".dynstr",
    ));
  }

  names(tag: number): string[] {
    return this.entries
      .filter((entry) => entry.tag === tag)
      .map(({ value }) => this.strings.at(Number(value)));
  }
}
