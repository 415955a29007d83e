import { closeSync, fstatSync, openSync, readSync } from "node:fs";

/** Random access to the bytes of a file. */
export interface ByteSource {
  readonly size: number;
  /** Clipped to the file. The result may be shared, and must not be changed. */
  read(offset: number, length: number): Uint8Array;
  /** The same, but it may use `scratch`, which also gives the length, in place of new memory. */
  readInto(offset: number, scratch: Uint8Array): Uint8Array;
  close(): void;
}

export const NO_BYTES = new Uint8Array(0);

export function memorySource(bytes: Uint8Array): ByteSource {
  return {
    size: bytes.length,
    read: (offset, length) =>
      offset >= 0 && length > 0 ? bytes.subarray(offset, offset + length) : NO_BYTES,
    readInto: (offset, { length }) => bytes.subarray(offset, offset + length),
    close: () => undefined,
  };
}

const PAGE_SIZE = 16384;
/** Pages overlap by this much, so that a read no longer than it always lies within one. */
const PAGE_OVERLAP = 1024;

let forgotten: FinalizationRegistry<number> | undefined;

/** An open file. Short reads come from cached pages, long ones straight from the file. */
export class FileSource implements ByteSource {
  readonly size: number;
  private descriptor: number | null;
  private readonly pages = new Map<number, Uint8Array>();

  constructor(private readonly path: string) {
    this.descriptor = openSync(path, "r");
    this.size = fstatSync(this.descriptor).size;
    forgotten ??= new FinalizationRegistry(closeSync);
    forgotten.register(this, this.descriptor, this);
  }

  read(offset: number, length: number): Uint8Array {
    if (!(offset >= 0 && offset < this.size && length > 0)) return NO_BYTES;
    const within = offset % PAGE_SIZE;
    if (within + length > PAGE_SIZE + PAGE_OVERLAP) return this.readFromFile(offset, length);
    const start = offset - within;
    let page = this.pages.get(start);
    if (!page) this.pages.set(start, (page = this.readFromFile(start, PAGE_SIZE + PAGE_OVERLAP)));
    return page.subarray(within, within + length);
  }

  close(): void {
    if (this.descriptor === null) return;
    forgotten?.unregister(this);
    closeSync(this.descriptor);
    this.descriptor = null;
    this.pages.clear();
  }

  readInto(offset: number, bytes: Uint8Array): Uint8Array {
    if (this.descriptor === null) throw new Error(`${this.path} has been closed`);
    let filled = 0;
    while (filled < bytes.length && offset + filled < this.size) {
      const count = readSync(
        this.descriptor,
        bytes,
        filled,
        Math.min(bytes.length - filled, 2 ** 30),
        offset + filled,
      );
      if (count === 0) break;
      filled += count;
    }
    return filled < bytes.length ? bytes.subarray(0, filled) : bytes;
  }

  private readFromFile(offset: number, length: number): Uint8Array {
    const { buffer, length: wanted } = Buffer.allocUnsafeSlow(Math.min(length, this.size - offset));
    return this.readInto(offset, new Uint8Array(buffer, 0, wanted));
  }
}
