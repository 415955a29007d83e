import type { AddressSpace } from "../space/address-space.js";
import type { MappedObject } from "../space/mapped-object.js";

const WORD = 8;
/** Where a `runtime.g` keeps the stack pointer of a goroutine that is not running. Its program counter follows. */
const SAVED_STACK_POINTER = 56;
/** A preempted goroutine's own address is within this many bytes of its stack pointer. */
const PREEMPTION_FRAMES = 1024;
/** Where Go puts its heap, unless it has been built to choose at random. */
const ARENAS = { start: 0xc0_0000_0000, end: 0x100_0000_0000 };
const PIECE = 16 << 20;
const PREEMPTING = /^runtime\.(asyncPreempt|mcall)/;

function wordsAt(memory: AddressSpace, address: number, size: number): number[] {
  return Array.from(new BigUint64Array(new Uint8Array(memory.read(address, size)).buffer), Number);
}

/**
 * Go stops a goroutine at any instruction, and keeps that address on its stack. Its collector needs the address as
 * it is, so it cannot be changed to one in a copy. This finds such addresses, among other words, in a paused program.
 */
export class Goroutines {
  constructor(
    private readonly memory: AddressSpace,
    private readonly object: MappedObject,
  ) {}

  /** `running` are the threads, and the code that signals have interrupted. */
  resumptionAddresses(running: readonly { pc: number; stackPointer: number }[]): number[] {
    const mappings = this.memory.mappings();
    const pointers = [
      ...running.filter(({ pc }) => this.isPreempting(pc)).map((each) => each.stackPointer),
      ...this.parked(),
    ];
    return pointers.flatMap((pointer) => {
      const mapping = mappings.find(
        ({ start, end, isWritable }) => isWritable && pointer >= start && pointer + WORD <= end,
      );
      const size = mapping && pointer % WORD === 0 ? Math.min(PREEMPTION_FRAMES, mapping.end - pointer) : 0;
      return size > 0 ? wordsAt(this.memory, pointer, size).filter((word) => this.object.contains(word)) : [];
    });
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
    const { memory, object } = this;
    const [list] = object.symtab.findSymbols("runtime.allgs");
    if (!list) return this.searchForParked();
    const [items, count] = wordsAt(memory, Number(list.address) + object.bias, 2 * WORD);
    const goroutines = count > 0 ? wordsAt(memory, items, count * WORD).filter(Boolean) : [];
    return goroutines.flatMap((goroutine) => {
      const [stackPointer, pc] = wordsAt(memory, goroutine + SAVED_STACK_POINTER, 2 * WORD);
      return this.isPreempting(pc) ? stackPointer : [];
    });
  }

  /** A stripped program does not name its list of goroutines, so its heap is searched for where they resume. */
  private searchForParked(): number[] {
    const { memory, object } = this;
    const [parking] = object.symtab.findSymbols("runtime.asyncPreempt2");
    const calls = parking ? object.code.functionAt(parking.address).graph.calls : [];
    const patterns = calls.map(({ end }) => Buffer.from(BigUint64Array.of(BigInt(end + object.bias)).buffer));
    const found: number[] = [];
    const data = memory.mappings().filter((each) => each.isAnonymous && each.isWritable && !each.grows);
    const arenas = data.filter(({ start }) => start >= ARENAS.start && start < ARENAS.end);
    for (const { start, end } of arenas.length > 0 ? arenas : data) {
      for (let base = start; base < end; base += PIECE) {
        const { buffer, byteOffset, length } = memory.read(base, Math.min(PIECE + WORD, end - base));
        const bytes = Buffer.from(buffer, byteOffset, length);
        for (const pattern of patterns) {
          for (let at = bytes.indexOf(pattern, WORD); at >= 0; at = bytes.indexOf(pattern, at + 1))
            found.push(Number(bytes.readBigUInt64LE(at - WORD)));
        }
      }
    }
    return found;
  }
}
