import { patchMachineFor } from "@bpatch/codegen";
import type { ParsedFunction } from "@bpatch/parse";
import { BPatchError } from "../library/errors.js";
import type { AddressSpace, Range } from "../space/address-space.js";
import type { MappedObject } from "../space/mapped-object.js";
import { alignUp, Allocator } from "./allocator.js";
import { LOW_MEMORY, mapNear } from "./placement.js";

const ALIGNMENT = 32;
const FIRST_CHUNK = 64 << 10;
const LARGEST_CHUNK = 32 << 20;
/** Code that stays this close to its object also reaches the objects around it with short calls. */
const CLOSE = 256 << 20;

/** What generated code has to reach: a function, or else just its object. */
interface Client {
  readonly object: MappedObject;
  readonly parsed?: ParsedFunction;
}

const overlap = (left: Range, right: Range): Range => ({
  start: Math.max(left.start, right.start),
  end: Math.min(left.end, right.end),
});

/** Memory in the program for generated code. */
export class CodeHeap {
  private allocator = new Allocator();
  private mapped = 0;
  private chunks: Range[] = [];
  /** The objects that have run out of room close by. */
  private crowded = new Set<MappedObject>();

  constructor(private readonly memory: AddressSpace) {}

  fork(memory: AddressSpace): CodeHeap {
    const copy = new CodeHeap(memory);
    copy.allocator = this.allocator.clone();
    copy.mapped = this.mapped;
    copy.chunks = [...this.chunks];
    copy.crowded = new Set(this.crowded);
    return copy;
  }

  /** Where code can go: close by if there is room, and otherwise anywhere that a jump reaches. Some may be empty. */
  windowsOf({ object, parsed }: Client): Range[] {
    const { reach, risc } = patchMachineFor(object.code.isa);
    // A large object has no place from which short jumps reach all of it, but each of its functions may have one.
    const ranges = risc && parsed ? parsed.graph.ranges : [];
    const own = {
      start: Math.max(0, ...ranges.map(({ end }) => object.bias + end - reach)),
      end: Math.min(Number.MAX_SAFE_INTEGER, ...ranges.map(({ start }) => object.bias + start + reach)),
    };
    const { linker } = this.memory;
    if (linker) return linker.windowsOf(object).map((window) => ({ ...window, ...overlap(window, own) }));

    const widest = {
      start: Math.max(0, object.end - reach),
      end: Math.min(object.start + reach, object.end < LOW_MEMORY.end ? LOW_MEMORY.end : Infinity),
    };
    // Above an executable is its heap, which is left alone for as long as can be.
    const close = {
      start: object.start - CLOSE,
      end: object.isExecutable ? object.start : object.end + CLOSE,
    };
    return [...(this.crowded.has(object) ? [] : [overlap(widest, close)]), widest, ...(risc ? [own] : [])];
  }

  /** Finds room near a function or an object for code that is made for a window. */
  place<Content extends { size: number }>(
    client: Client,
    make: (window: Range) => Content,
    within?: Range,
  ): { address: number; content: Content } {
    const { object } = client;
    for (const window of this.windowsOf(client)) {
      if (window.start >= window.end) continue;
      const content = make(window);
      const address = this.allocate(content.size, overlap(window, within ?? window), object);
      if (address !== null) return { address, content };
      this.crowded.add(object);
    }
    throw new BPatchError("outOfMemory", `no memory is free within a jump's reach of ${object.name}`);
  }

  /** Null if the window is full. */
  private allocate(size: number, window: Range, object: MappedObject): number | null {
    const { allocator, memory } = this;
    const rounded = CodeHeap.sizeFor(size);
    const address = allocator.take(rounded, ALIGNMENT, window);
    if (address !== null) return address;

    const least = alignUp(rounded, memory.pageSize);
    const largest = Math.min(LARGEST_CHUNK, alignUp(patchMachineFor(object.code.isa).reach / 8, FIRST_CHUNK));
    const usual = Math.max(least, Math.min(Math.max(FIRST_CHUNK, 2 * this.mapped), largest));
    for (const length of new Set([usual, Math.max(least, FIRST_CHUNK)])) {
      const start = memory.linker
        ? memory.linker.grow(object, "code", length)
        : mapNear(memory, "code", length, window, object.start);
      if (start === null) continue;
      this.mapped += length;
      this.chunks.push({ start, end: start + length });
      allocator.give(start, length);
      return allocator.take(rounded, ALIGNMENT, window);
    }
    return null;
  }

  free(address: number, size: number): void {
    this.allocator.give(address, CodeHeap.sizeFor(size));
  }

  /** All that it has mapped, the oldest first. */
  ranges(): readonly Range[] {
    return this.chunks;
  }

  /** Gives all of its memory back to the system, unless some is in use. Says whether it did. */
  unmapIfEmpty(): boolean {
    if (this.allocator.spareBytes < this.mapped) return false;
    for (const chunk of this.chunks.splice(0)) this.memory.unmap(chunk);
    this.allocator = new Allocator();
    this.mapped = 0;
    return true;
  }

  /** How much a piece of code really takes. */
  static sizeFor(size: number): number {
    return alignUp(Math.max(size, 1), ALIGNMENT);
  }
}
