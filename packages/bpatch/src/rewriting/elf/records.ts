/** A fixed-size structure of a 64-bit little-endian ELF file. Its fields follow one another with no padding. */
export class Layout<Field extends string> {
  readonly size: number;
  private readonly fields: (readonly [name: Field, offset: number, size: number])[];

  constructor(sizes: Record<Field, 1 | 2 | 4 | 8>) {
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
        size === 8 ? Number(buffer.readBigInt64LE(start + offset)) : buffer.readUIntLE(start + offset, size);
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
        else buffer.writeUIntLE(value, at, size);
      }
    });
    return buffer;
  }
}

export type RecordOf<Of> = Of extends Layout<infer Field> ? Record<Field, number> : never;

export const asBuffer = (bytes: Uint8Array): Buffer =>
  Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);

export const WORD = 8;

// prettier-ignore
export const layouts = {
  file: new Layout({
    magic: 4, class: 1, encoding: 1, identVersion: 1, abi: 1, abiVersion: 4, padding: 4, type: 2, machine: 2, version: 4,
    entry: 8, segmentsAt: 8, sectionsAt: 8, flags: 4, size: 2, segmentSize: 2, segments: 2, sectionSize: 2, sections: 2,
    sectionNames: 2,
  }),
  segment: new Layout({ type: 4, flags: 4, offset: 8, address: 8, physical: 8, fileSize: 8, memorySize: 8, alignment: 8 }),
  section: new Layout({
    name: 4, type: 4, flags: 8, address: 8, offset: 8, size: 8, link: 4, info: 4, alignment: 8, entrySize: 8,
  }),
  dynamic: new Layout({ tag: 8, value: 8 }),
  symbol: new Layout({ name: 4, info: 1, other: 1, section: 2, value: 8, size: 8 }),
  relocation: new Layout({ address: 8, type: 4, symbol: 4, addend: 8 }),
  neededFile: new Layout({ version: 2, count: 2, file: 4, first: 4, next: 4 }),
  neededVersion: new Layout({ hash: 4, flags: 2, index: 2, name: 4, next: 4 }),
  definedVersion: new Layout({ version: 2, flags: 2, index: 2, count: 2, hash: 4, first: 4, next: 4 }),
  word: new Layout({ value: 8 }),
  half: new Layout({ value: 2 }),
};

export type SegmentHeader = RecordOf<typeof layouts.segment>;
export type SectionHeader = RecordOf<typeof layouts.section>;
export type SymbolRecord = RecordOf<typeof layouts.symbol>;
export type RelocationRecord = RecordOf<typeof layouts.relocation>;

/** `PF_*` values. */
export const Access = { execute: 1, write: 2, read: 4 } as const;

export const wordBytes = (value: number): Buffer => layouts.word.write([{ value }]);
