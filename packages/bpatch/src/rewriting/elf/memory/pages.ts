import { SegmentType, type Symtab } from "@bpatch/symtab";

/** A file's memory as it is mapped, by link-time addresses, with changes. Whatever the file does not fill is zero. */
export class Pages {
  /** By their addresses. */
  readonly changed = new Map<number, Uint8Array>();

  constructor(
    private readonly symtab: Symtab,
    readonly size: number,
  ) {}

  clone(): Pages {
    const copy = new Pages(this.symtab, this.size);
    for (const [address, page] of this.changed) copy.changed.set(address, page.slice());
    return copy;
  }

  read(address: number, size: number): Uint8Array {
    const bytes = new Uint8Array(size);
    this.forEachPage(address, size, (page, offset, done, length) =>
      bytes.set(this.pageAt(page).subarray(offset, offset + length), done),
    );
    return bytes;
  }

  write(address: number, bytes: Uint8Array): void {
    this.forEachPage(address, bytes.length, (page, offset, done, length) => {
      const content = this.pageAt(page);
      content.set(bytes.subarray(done, done + length), offset);
      this.changed.set(page, content);
    });
  }

  /** The changed pages that overlap a range, in order. */
  changedIn(start: number, end: number): number[] {
    return [...this.changed.keys()]
      .filter((page) => page < end && page + this.size > start)
      .sort((a, b) => a - b);
  }

  private forEachPage(
    address: number,
    size: number,
    visit: (page: number, offset: number, done: number, length: number) => void,
  ): void {
    for (let done = 0; done < size;) {
      const offset = (address + done) % this.size;
      const length = Math.min(this.size - offset, size - done);
      visit(address + done - offset, offset, done, length);
      done += length;
    }
  }

  private pageAt(page: number): Uint8Array {
    const known = this.changed.get(page);
    if (known) return known;
    const content = new Uint8Array(this.size);
    for (const { type, address, fileSize } of this.symtab.segments) {
      const [start, end] = [
        Math.max(page, Number(address)),
        Math.min(page + this.size, Number(address) + fileSize),
      ];
      if (type === SegmentType.load && start < end)
        content.set(this.symtab.bytesAt(start, end - start), start - page);
    }
    return content;
  }
}
