import type { ByteSource } from "./byte-source.js";
import { FormatError, type Origin } from "./format-error.js";

/** A stretch of a file. */
export interface FileRange {
  readonly offset: number;
  readonly size: number;
}

const USUAL_LENGTH = 512;
/** New memory costs more to fill than to search, so a large table is searched in pieces at first. */
const PIECE_SIZE = 1 << 17;
const SEARCHES_BEFORE_LOADING = 8;
const MANY_OCCURRENCES = 64;

function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

/** NUL-terminated strings. They are read by range until they have been searched often. */
export class StringTable {
  private loaded: Buffer | undefined;
  private searches = 0;

  constructor(
    private readonly source: ByteSource,
    private readonly range: FileRange,
    private readonly origin: Origin,
  ) {}

  private load(): Buffer {
    return (this.loaded ??= asBuffer(this.source.read(this.range.offset, this.range.size)));
  }

  at(offset: number): string {
    if (offset === 0) return "";
    if (!this.loaded) {
      const piece = this.source.read(
        this.range.offset + offset,
        Math.min(USUAL_LENGTH, this.range.size - offset),
      );
      const length = piece.indexOf(0);
      if (length >= 0) return asBuffer(piece).toString("utf8", 0, length);
    }
    const end = this.load().indexOf(0, offset);
    if (end < 0) throw new FormatError(this.origin, offset, "string is out of range or has no end");
    return this.load().toString("utf8", offset, end);
  }

  /** Undefined outside the table. */
  byteAt(offset: number): number | undefined {
    if (offset < 0 || offset >= this.range.size) return undefined;
    return this.loaded ? this.loaded[offset] : this.source.read(this.range.offset + offset, 1)[0];
  }

  /** Every offset at which `text` occurs, even inside a longer string. */
  occurrences(text: string): number[] {
    const found: number[] = [];
    const needle = Buffer.from(text);
    if (needle.length === 0) return found;
    const search = (piece: Buffer, start: number) => {
      for (let at = piece.indexOf(needle); at >= 0; at = piece.indexOf(needle, at + 1))
        found.push(start + at);
    };
    const { offset, size } = this.range;
    if (this.loaded || size <= PIECE_SIZE || ++this.searches > SEARCHES_BEFORE_LOADING) {
      search(this.load(), 0);
    } else {
      const scratch = new Uint8Array(PIECE_SIZE + needle.length - 1);
      for (let start = 0; start < size && offset + start < this.source.size; start += PIECE_SIZE)
        search(asBuffer(this.source.readInto(offset + start, scratch.subarray(0, size - start))), start);
      // The caller looks at the bytes around each.
      if (found.length > MANY_OCCURRENCES) this.load();
    }
    return found;
  }
}
