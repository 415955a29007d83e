import type { ByteSource } from "./byte-source.js";
import { FormatError, type Origin } from "./format-error.js";

/** A stretch of a file. */
export interface FileRange {
  readonly offset: number;
  readonly size: number;
}

const USUAL_LENGTH = 512;

function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

/** NUL-terminated strings. Single ones are read by range; only a search loads them all. */
export class StringTable {
  private loaded: Buffer | undefined;

  constructor(
    private readonly source: ByteSource,
    private readonly range: FileRange,
    private readonly origin: Origin,
  ) {}

  get bytes(): Buffer {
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
    const end = this.bytes.indexOf(0, offset);
    if (end < 0) throw new FormatError(this.origin, offset, "string is out of range or has no end");
    return this.bytes.toString("utf8", offset, end);
  }

  /** Every offset at which `text` occurs, even inside a longer string. */
  occurrences(text: string): number[] {
    const found: number[] = [];
    const needle = Buffer.from(text);
    if (needle.length === 0) return found;
    for (let at = this.bytes.indexOf(needle); at >= 0; at = this.bytes.indexOf(needle, at + 1))
      found.push(at);
    return found;
  }
}
