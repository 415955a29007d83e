/** A fixed-size structure of a little-endian ELF file. Its fields follow one another with no padding. */
export class Layout<Field extends string> {
  readonly size: number;
  private readonly fields: (readonly [name: Field, offset: number, size: number])[];

  /** A field of no size is one that this variant lacks. It reads as zero. */
  constructor(sizes: Record<Field, 0 | 1 | 2 | 3 | 4 | 8>) {
    let offset = 0;
    const entries = Object.entries(sizes) as [Field, number][];
    this.fields = entries.map(([name, size]) => [name, (offset += size) - size, size]);
    this.size = offset;
  }

  /** Eight-byte fields are signed. */
  read(bytes: Uint8Array, start = 0): Record<Field, number> {
    const buffer = asBuffer(bytes);
    const record = {} as Record<Field, number>;
    for (const [name, offset, size] of this.fields)
      record[name] =
        size === 8
          ? Number(buffer.readBigInt64LE(start + offset))
          : size && buffer.readUIntLE(start + offset, size);
    return record;
  }

  readAll(bytes: Uint8Array): Record<Field, number>[] {
    const buffer = asBuffer(bytes);
    return Array.from({ length: Math.floor(bytes.length / this.size) }, (_, row) =>
      this.read(buffer, row * this.size),
    );
  }

  /** A field that is left out is zero. */
  write(records: readonly Partial<Record<Field, number>>[]): Buffer {
    const buffer = Buffer.alloc(records.length * this.size);
    records.forEach((record, row) => {
      for (const [name, offset, size] of this.fields) {
        const [value, at] = [record[name] ?? 0, row * this.size + offset];
        if (size === 8) buffer.writeBigUInt64LE(BigInt.asUintN(64, BigInt(value)), at);
        else if (size > 0) buffer.writeUIntLE(value < 0 ? value + 2 ** (8 * size) : value, at, size);
      }
    });
    return buffer;
  }
}

export type RecordOf<Of> = Of extends Layout<infer Field> ? Record<Field, number> : never;

export const asBuffer = (bytes: Uint8Array): Buffer =>
  Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);

/** The structures of one class of ELF file, which differ in the size of a word and in the order of some fields. */
function layoutsOf(word: WordSize) {
  const isWide = word === 8;
  const place = { offset: word, address: word, physical: word, fileSize: word, memorySize: word };
  const info = isWide ? ({ type: 4, symbol: 4 } as const) : ({ type: 1, symbol: 3 } as const);
  // prettier-ignore
  return {
    file: new Layout({
      magic: 4, class: 1, encoding: 1, identVersion: 1, abi: 1, abiVersion: 4, padding: 4, type: 2, machine: 2, version: 4,
      entry: word, segmentsAt: word, sectionsAt: word, flags: 4, size: 2, segmentSize: 2, segments: 2, sectionSize: 2,
      sections: 2, sectionNames: 2,
    }),
    segment: new Layout(
      isWide ? { type: 4, flags: 4, ...place, alignment: word } : { type: 4, ...place, flags: 4, alignment: word },
    ),
    section: new Layout({
      name: 4, type: 4, flags: word, address: word, offset: word, size: word, link: 4, info: 4, alignment: word,
      entrySize: word,
    }),
    dynamic: new Layout({ tag: word, value: word }),
    symbol: new Layout(
      isWide
        ? { name: 4, info: 1, other: 1, section: 2, value: word, size: word }
        : { name: 4, value: word, size: word, info: 1, other: 1, section: 2 },
    ),
    rela: new Layout({ address: word, ...info, addend: word }),
    rel: new Layout({ address: word, ...info, addend: 0 }),
    neededFile: new Layout({ version: 2, count: 2, file: 4, first: 4, next: 4 }),
    neededVersion: new Layout({ hash: 4, flags: 2, index: 2, name: 4, next: 4 }),
    definedVersion: new Layout({ version: 2, flags: 2, index: 2, count: 2, hash: 4, first: 4, next: 4 }),
    word: new Layout({ value: word }),
    half: new Layout({ value: 2 }),
  };
}

export type WordSize = 4 | 8;
export type Layouts = ReturnType<typeof layoutsOf>;

const known: Partial<Record<WordSize, Layouts>> = {};

export const layoutsFor = (word: WordSize): Layouts => (known[word] ??= layoutsOf(word));

export type FileHeader = RecordOf<Layouts["file"]>;
export type SegmentHeader = RecordOf<Layouts["segment"]>;
export type SectionHeader = RecordOf<Layouts["section"]>;
export type SymbolRecord = RecordOf<Layouts["symbol"]>;
export type RelocationRecord = RecordOf<Layouts["rela"]>;

/** `PF_*` values. */
export const Access = { execute: 1, write: 2, read: 4 } as const;

export const wordBytes = (value: number, word: WordSize): Buffer => layoutsFor(word).word.write([{ value }]);

export const wordAt = (bytes: Uint8Array, offset: number, word: WordSize): number =>
  word === 8 ? Number(asBuffer(bytes).readBigInt64LE(offset)) : asBuffer(bytes).readUInt32LE(offset);
