import { patchMachineFor } from "@bpatch/codegen";
import type { Isa } from "@bpatch/instruction";
import type { AddressSpace, Mapping, PausedThread, Range } from "../space/address-space.js";

/** How far a stack is read when its mapping may hold much else, as a heap does. */
const DEEPEST_STACK = 8 << 20;

/** Code that a signal has interrupted, and that goes on when its handler returns. */
export interface Interruption {
  /** Where `pc` is kept. */
  readonly slot: number;
  readonly pc: number;
  readonly stackPointer: number;
}

/** The stacks of paused threads, and those that they will return to from signal handlers. */
export class Stacks {
  readonly interruptions: Interruption[] = [];
  private readonly pieces: { start: number; bytes: Uint8Array }[] = [];
  /** The threads whose registers may hold return addresses. */
  private readonly holders: readonly PausedThread[] = [];
  private readonly wordSize: number;
  /** Words are cut down to less than this, which takes off any signature. */
  private readonly limit: number;

  constructor(memory: AddressSpace, isa: Isa, threads: readonly PausedThread[]) {
    const machine = patchMachineFor(isa);
    this.wordSize = isa.addressSize;
    const mappings = threads.length > 0 ? memory.mappings() : [];
    const top = machine.risc?.signsReturnAddresses && mappings.findLast(({ grows }) => grows === "down");
    this.limit = top ? 2 ** Math.ceil(Math.log2(top.end)) : Infinity;
    if (machine.risc) this.holders = threads;
    const pointers = threads.map((thread) => thread.stackPointer);
    const known = new Set<number>();
    for (const [row, pointer] of pointers.entries()) {
      const start = pointer - (pointer % this.wordSize);
      const mapping = mappingAt(mappings, start);
      if (!mapping?.isWritable || (row >= threads.length && this.holds(start))) continue;
      const end = mapping.grows === "down" ? mapping.end : Math.min(mapping.end, start + DEEPEST_STACK);
      const bytes = memory.read(start, end - start);
      this.pieces.push({ start, bytes });
      for (const { pcOffset, pc, stackPointer } of machine.signalFrames(bytes, start)) {
        if (known.has(start + pcOffset)) continue;
        known.add(start + pcOffset);
        this.interruptions.push({ slot: start + pcOffset, pc, stackPointer });
        pointers.push(stackPointer);
      }
    }
  }

  /** The words that lie in a range and so may be return addresses. The slots of interruptions are left out. */
  wordsIn({ start, end }: Range): number[] {
    const slots = new Set(this.interruptions.map(({ slot }) => slot));
    const { wordSize } = this;
    const found: number[] = [];
    const highLimit = this.limit / 2 ** 32;
    const held = this.holders.map((thread) => BigUint64Array.from(thread.registerValues()).buffer);
    const registers = held.map((buffer) => ({ start: 0, bytes: new Uint8Array(buffer) }));
    for (const { start: base, bytes } of [...this.pieces, ...registers]) {
      const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
      for (let at = 0; at + wordSize <= bytes.length; at += wordSize) {
        const word = wordAt(view, at, wordSize, highLimit);
        if (word >= start && word < end && !slots.has(base + at)) found.push(word);
      }
    }
    return found;
  }

  private holds(address: number): boolean {
    return this.pieces.some(({ start, bytes }) => address >= start && address < start + bytes.length);
  }
}

export function wordBytes(value: number | bigint, size: number): Uint8Array {
  return new Uint8Array(BigUint64Array.of(BigInt(value)).buffer, 0, size);
}

export function wordAt(view: DataView, offset: number, size: number, highLimit = Infinity): number {
  const high = size > 4 ? view.getUint32(offset + 4, true) : 0;
  return (high < highLimit ? high : high % highLimit) * 2 ** 32 + view.getUint32(offset, true);
}

function mappingAt(mappings: readonly Mapping[], address: number): Mapping | undefined {
  let low = 0;
  for (let high = mappings.length; low < high;) {
    const middle = (low + high) >>> 1;
    if (mappings[middle].end <= address) low = middle + 1;
    else high = middle;
  }
  return mappings[low]?.start <= address ? mappings[low] : undefined;
}
