import { wordsOf } from "../bytes/words.js";
import { SegmentType } from "../elf/constants.js";
import type { ElfFile } from "../elf/elf-file.js";
import { PointerEncoding, readEncodedPointer } from "./pointers.js";

/** `.eh_frame_hdr`: where `.eh_frame` is, and its FDEs in order of the code that they cover. */
export class SearchTable {
  /** Zero if the linker wrote no table. */
  readonly count: number;

  private constructor(
    private readonly address: number,
    /** The address of `.eh_frame`. */
    readonly frames: number,
    /** Signed distances from `address`: a function's start, and then its FDE. */
    private readonly pairs: Uint32Array,
  ) {
    this.count = pairs.length / 2;
  }

  static of(file: ElfFile): SearchTable | null {
    const segment = file.findSegment(SegmentType.ehFrameHeader);
    if (!segment?.fileSize) return null;
    const address = Number(segment.address);
    const reader = file.readerAt(address, segment.fileSize, ".eh_frame_hdr");
    if (reader.atEnd || reader.u8() !== 1) return null;
    const [framesEncoding, countEncoding, tableEncoding] = reader.slice(3);
    const frames = readEncodedPointer(reader, framesEncoding, address);
    const isUsable =
      countEncoding !== PointerEncoding.omitted && tableEncoding === PointerEncoding.tableEntry;
    const count = isUsable ? readEncodedPointer(reader, countEncoding, address) : 0;
    return new SearchTable(address, frames, wordsOf(reader.slice(8 * count), file.littleEndian));
  }

  startOf(row: number): number | undefined {
    return row >= 0 && row < this.count ? this.address + (this.pairs[2 * row] | 0) : undefined;
  }

  /** Where the row's FDE is in `.eh_frame`. */
  offsetOf(row: number): number {
    return this.address + (this.pairs[2 * row + 1] | 0) - this.frames;
  }

  offsets(): Int32Array {
    const offsets = new Int32Array(this.count);
    for (let row = 0; row < this.count; row++) offsets[row] = this.offsetOf(row);
    return offsets;
  }

  rowAtOrBefore(address: number): number {
    let low = 0;
    let high = this.count;
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (this.address + (this.pairs[2 * middle] | 0) <= address) low = middle + 1;
      else high = middle;
    }
    return low - 1;
  }
}
