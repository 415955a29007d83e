import { BPatchError } from "../library/errors.js";
import type { AddressSpace, Range } from "../space/address-space.js";
import { alignUp, Allocator } from "./allocator.js";
import { dataWindow, mapNear } from "./placement.js";

const GRANULE = 8;
const FIRST_CHUNK = 64 << 10;
const LARGEST_CHUNK = 16 << 20;

/** Memory in the program for variables and constants. */
export class DataHeap {
  private allocator = new Allocator();
  private sizes = new Map<number, number>();
  private constants = new Map<string, number>();
  private chunks: Range[] = [];
  /** For each chunk, the address from which it has never been handed out, and so is still zero. */
  private untouched: number[] = [];

  constructor(private readonly memory: AddressSpace) {}

  /** The heap of a forked child, which has a copy of this one. */
  fork(memory: AddressSpace): DataHeap {
    const copy = new DataHeap(memory);
    copy.allocator = this.allocator.clone();
    copy.sizes = new Map(this.sizes);
    copy.constants = new Map(this.constants);
    copy.chunks = [...this.chunks];
    copy.untouched = [...this.untouched];
    return copy;
  }

  /** Zeroed memory. By default, it is aligned for any scalar that fits. */
  allocate(size: number, alignment = size > GRANULE ? 2 * GRANULE : GRANULE): number {
    const rounded = alignUp(Math.max(size, 1), Math.max(GRANULE, Math.min(alignment, 2 * GRANULE)));
    const address = this.allocator.take(rounded, alignment) ?? this.grow(rounded, alignment);
    this.sizes.set(address, rounded);
    let chunk = this.chunks.length - 1;
    for (let rest = rounded; rest > 0; chunk--) {
      const { start, end } = this.chunks[chunk];
      const [from, to] = [Math.max(start, address), Math.min(end, address + rounded)];
      if (from >= to) continue;
      const dirty = Math.min(to, this.untouched[chunk]) - from;
      if (dirty > 0) this.memory.write(from, new Uint8Array(dirty));
      this.untouched[chunk] = Math.max(this.untouched[chunk], to);
      rest -= to - from;
    }
    return address;
  }

  /** False if the address is not one that `allocate` gave. */
  free(address: number): boolean {
    const size = this.sizes.get(address);
    if (size === undefined) return false;
    this.sizes.delete(address);
    this.allocator.give(address, size);
    return true;
  }

  /** The address of a lasting copy of some bytes. Equal bytes share one. */
  intern(bytes: Uint8Array): number {
    const key = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString("latin1");
    let address = this.constants.get(key);
    if (address === undefined) {
      this.memory.write((address = this.allocate(bytes.length)), bytes);
      this.memory.linker?.markAsPlain({ start: address, end: address + bytes.length });
      this.constants.set(key, address);
    }
    return address;
  }

  /** Gives all of its memory back to the system, unless a variable or a constant, to which the program may point, is left. */
  unmapIfEmpty(): void {
    if (this.sizes.size > 0) return;
    for (const chunk of this.chunks.splice(0)) this.memory.unmap(chunk);
    this.allocator = new Allocator();
    this.untouched = [];
  }

  ranges(): readonly Range[] {
    return this.chunks;
  }

  private map(length: number): number | null {
    const { memory } = this;
    if (memory.linker) return memory.linker.grow(memory.objects()[0], "data", length);
    const window = dataWindow(memory.objects()[0]);
    return mapNear(memory, "data", length, window, window.end) ?? memory.map("data", length);
  }

  private grow(size: number, alignment: number): number {
    const { memory } = this;
    const usual = Math.min(FIRST_CHUNK * 4 ** this.chunks.length, LARGEST_CHUNK);
    const length = alignUp(Math.max(usual, size + alignment), memory.pageSize);
    const start = Number.isSafeInteger(length) ? this.map(length) : null;
    if (start !== null) {
      this.chunks.push({ start, end: start + length });
      this.untouched.push(start);
      this.allocator.give(start, length);
    }
    const address = this.allocator.take(size, alignment);
    if (address === null)
      throw new BPatchError("outOfMemory", `cannot map ${size} more bytes in the program`);
    return address;
  }
}
