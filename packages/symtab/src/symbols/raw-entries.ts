import { lastAtOrBefore } from "../bytes/sorted.js";
import { wordsOf } from "../bytes/words.js";
import { SectionIndex } from "../elf/constants.js";
import type { ElfFile } from "../elf/elf-file.js";
import type { SymbolType } from "./model.js";
import { Role, type SymbolColumns } from "./table.js";

export const TYPES: Partial<Record<number, SymbolType>> = {
  0: "none",
  1: "object",
  2: "function",
  3: "section",
  4: "file",
  5: "common",
  6: "tls",
  10: "ifunc",
};
const FILE_TYPE = 4;
/** Up to this many names, a native search for each beats one pass that tests for all. */
const FEW_NAMES = 16;
const SCANS_BEFORE_LISTING_FILES = 32;

export function symbolEntrySize(file: ElfFile): number {
  return file.addressSize === 8 ? 24 : 16;
}

function roleOf(info: number): number {
  switch (TYPES[info & 0xf]) {
    case "function":
    case "ifunc":
      return Role.function;
    case "object":
    case "common":
      return Role.object;
    case "none":
      return info >> 4 === 0 ? Role.other : Role.publicLabel;
    case "tls":
      return Role.other;
    default:
      return Role.none;
  }
}

/** Passes over a whole symbol table that make no object for any entry. */
export class RawEntries {
  private readonly words: Uint32Array;
  private readonly count: number;
  /** Words in an entry. The first is the offset of its name. */
  private readonly stride: number;
  private readonly infoByte: number;
  private readonly addressWord: number;
  private readonly sizeWord: number;
  /** From the low half of a number to its high half, or 0 where no address needs one. */
  private readonly toHighHalf: number;
  private readonly isLittleEndian: boolean;
  private files: number[] | undefined;
  private fileScans = 0;

  constructor(
    file: ElfFile,
    private readonly bytes: Uint8Array,
  ) {
    const isWide = file.addressSize === 8;
    const low = isWide && !file.littleEndian ? 1 : 0;
    const isLow = file.segments.length > 0 && file.extent.end < 2 ** 32;
    this.isLittleEndian = file.littleEndian;
    this.words = wordsOf(bytes, file.littleEndian);
    this.stride = symbolEntrySize(file) / 4;
    this.count = Math.floor(this.words.length / this.stride);
    [this.infoByte, this.addressWord, this.sizeWord] = isWide ? [4, 2 + low, 4 + low] : [12, 1, 2];
    this.toHighHalf = isWide && !isLow ? 1 - 2 * low : 0;
  }

  nameOffset(index: number): number {
    return this.words[index * this.stride];
  }

  sectionIndex(index: number): number {
    const at = 4 * index * this.stride + this.infoByte + 2;
    const [low, high] = this.isLittleEndian ? [at, at + 1] : [at + 1, at];
    return this.bytes[low] | (this.bytes[high] << 8);
  }

  /** Ascending. */
  withNameAt(offsets: ReadonlySet<number>): number[] {
    const { words, stride, count } = this;
    const indexes: number[] = [];
    if (offsets.size > FEW_NAMES) {
      for (let index = 0; index < count; index++) if (offsets.has(words[index * stride])) indexes.push(index);
      return indexes;
    }
    for (const offset of offsets) {
      for (let at = words.indexOf(offset); at >= 0; at = words.indexOf(offset, at + 1)) {
        if (at % stride === 0 && at / stride < count) indexes.push(at / stride);
      }
    }
    return indexes.sort((a, b) => a - b);
  }

  /** Those with a name. */
  undefinedEntries(): number[] {
    const { bytes, words, stride, count } = this;
    const indexes: number[] = [];
    for (let index = 0, at = this.infoByte + 2; index < count; index++, at += 4 * stride)
      if ((bytes[at] | bytes[at + 1]) === SectionIndex.undefined && words[index * stride] !== 0)
        indexes.push(index);
    return indexes;
  }

  within(low: number, high: number): number[] {
    const { words, stride, count, toHighHalf } = this;
    const indexes: number[] = [];
    for (let index = 0, at = this.addressWord; index < count; index++, at += stride) {
      const address = toHighHalf === 0 ? words[at] : this.numberAt(at);
      if (address >= low && address < high) indexes.push(index);
    }
    return indexes;
  }

  columns(indexes?: readonly number[]): SymbolColumns {
    const { bytes, words, stride } = this;
    const count = indexes?.length ?? this.count;
    const roleByInfo = Uint8Array.from({ length: 256 }, (_, info) => roleOf(info));
    const [addresses, sizes] = [0, 1].map(() =>
      this.toHighHalf ? new Float64Array(count) : new Uint32Array(count),
    );
    const roles = new Uint8Array(count);
    for (let row = 0; row < count; row++) {
      const word = (indexes ? indexes[row] : row) * stride;
      const info = 4 * word + this.infoByte;
      if ((bytes[info + 2] | bytes[info + 3]) === SectionIndex.undefined || words[word] === 0) continue;
      roles[row] = roleByInfo[bytes[info]];
      addresses[row] = this.numberAt(word + this.addressWord);
      sizes[row] = this.numberAt(word + this.sizeWord);
    }
    return { addresses, sizes, roles, indexes };
  }

  /** The last entry up to this one that names a source file, or -1. */
  fileBefore(index: number): number {
    const isFile = (each: number) => this.bytes[4 * each * this.stride + this.infoByte] === FILE_TYPE;
    if (++this.fileScans > SCANS_BEFORE_LISTING_FILES) {
      this.files ??= Array.from({ length: this.count }, (_, each) => each).filter(isFile);
      return this.files[lastAtOrBefore(this.files, index)] ?? -1;
    }
    let file = index;
    while (file >= 0 && !isFile(file)) file--;
    return file;
  }

  private numberAt(word: number): number {
    const { words, toHighHalf } = this;
    return toHighHalf === 0 ? words[word] : words[word] + words[word + toHighHalf] * 2 ** 32;
  }
}
