import type { AddressSpace } from "../space/address-space.js";
import type { MappedObject } from "../space/mapped-object.js";
import { wordAt, wordBytes } from "./stacks.js";

/** The word in which a `runtime.g` keeps the stack pointer of a goroutine that is not running. Its program counter follows. */
const SAVED_STACK_POINTER = 7;
/** A preempted goroutine's own address is within this many bytes of its stack pointer. */
const PREEMPTION_FRAMES = 1024;
/** Where Go puts a 64-bit heap, unless it has been built to choose at random. */
const ARENAS = { start: 0xc0_0000_0000, end: 0x100_0000_0000 };
const PIECE = 16 << 20;
const PREEMPTING = /^runtime\.(asyncPreempt|mcall)/;

/**
 * Go stops a goroutine at any instruction, and keeps that address on its stack. Its collector needs the address as
 * it is, so it cannot be changed to one in a copy. This finds such addresses, among other words, in a paused program.
 */
export class Goroutines {
  private readonly word: number;

  constructor(
    private readonly memory: AddressSpace,
    private readonly object: MappedObject,
  ) {
    this.word = object.code.isa.addressSize;
  }

  /** `running` are the threads, and the code that signals have interrupted. */
  resumptionAddresses(running: readonly { pc: number; stackPointer: number }[]): number[] {
    const mappings = this.memory.mappings();
    const pointers = [
      ...running.filter(({ pc }) => this.isPreempting(pc)).map((each) => each.stackPointer),
      ...this.parked(),
    ];
    return pointers.flatMap((pointer) => {
      const mapping = mappings.find(
        ({ start, end, isWritable }) => isWritable && pointer >= start && pointer + this.word <= end,
      );
      const size =
        mapping && pointer % this.word === 0 ? Math.min(PREEMPTION_FRAMES, mapping.end - pointer) : 0;
      return size > 0 ? this.wordsAt(pointer, size).filter((word) => this.object.contains(word)) : [];
    });
  }

  private wordsAt(address: number, size: number): number[] {
    const { buffer, byteOffset } = this.memory.read(address, size);
    const view = new DataView(buffer, byteOffset);
    return Array.from({ length: size / this.word }, (_, row) => wordAt(view, row * this.word, this.word));
  }

  private isPreempting(pc: number): boolean {
    const { object } = this;
    return (
      object.contains(pc) &&
      PREEMPTING.test(object.symtab.goFunctions?.functionAt(pc - object.bias)?.name ?? "")
    );
  }

  /** The stack pointers of the preempted goroutines that wait for their turn. */
  private parked(): number[] {
    const { object } = this;
    const [list] = object.symtab.findSymbols("runtime.allgs");
    if (!list) return this.searchForParked();
    const [items, count] = this.wordsAt(Number(list.address) + object.bias, 2 * this.word);
    const goroutines = count > 0 ? this.wordsAt(items, count * this.word).filter(Boolean) : [];
    return goroutines.flatMap((goroutine) => {
      const [stackPointer, pc] = this.wordsAt(goroutine + SAVED_STACK_POINTER * this.word, 2 * this.word);
      return this.isPreempting(pc) ? stackPointer : [];
    });
  }

  /** A stripped program does not name its list of goroutines, so its heap is searched for where they resume. */
  private searchForParked(): number[] {
    const { memory, object } = this;
    const [parking] = object.symtab.findSymbols("runtime.asyncPreempt2");
    const calls = parking ? object.code.functionAt(parking.address).graph.calls : [];
    const patterns = calls.map(({ end }) => wordBytes(end + object.bias, this.word));
    const found: number[] = [];
    const data = memory.mappings().filter((each) => each.isAnonymous && each.isWritable && !each.grows);
    const arenas = data.filter(({ start }) => start >= ARENAS.start && start < ARENAS.end);
    for (const { start, end } of arenas.length > 0 ? arenas : data) {
      for (let base = start; base < end; base += PIECE) {
        const { buffer, byteOffset, length } = memory.read(base, Math.min(PIECE + this.word, end - base));
        const bytes = Buffer.from(buffer, byteOffset, length);
        for (const pattern of patterns) {
          for (let at = bytes.indexOf(pattern, this.word); at >= 0; at = bytes.indexOf(pattern, at + 1))
            found.push(wordAt(new DataView(buffer, byteOffset), at - this.word, this.word));
        }
      }
    }
    return found;
  }
}
