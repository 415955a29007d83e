import type { AddressSpace } from "../space/address-space.js";
import { BPatchError } from "../library/errors.js";
import { DataHeap } from "./data-heap.js";

/** The most that the kernel's `pid_max` can be. */
const THREAD_IDS = 1 << 22;
const INDEXES_SIZE = THREAD_IDS * Uint32Array.BYTES_PER_ELEMENT;
const GATE = "doorbell gate";

/** The lasting memory that generated code relies on. Each part is made when it is first needed. */
export class Support {
  private stores = new Map<string, number>();
  private readonly constants = new WeakMap<Uint8Array, number>();
  private indexes: number | undefined;

  constructor(
    private readonly memory: AddressSpace,
    readonly heap = new DataHeap(memory),
  ) {}

  fork(memory: AddressSpace): Support {
    const copy = new Support(memory, this.heap.fork(memory));
    copy.stores = new Map(this.stores);
    copy.indexes = this.indexes;
    const gate = this.stores.get(GATE);
    if (gate !== undefined) memory.openGate(gate);
    return copy;
  }

  /** For when no generated code is left. */
  release(): void {
    for (const address of this.stores.values()) this.heap.free(address);
    this.stores.clear();
    this.heap.unmapIfEmpty();
    if (this.indexes !== undefined)
      this.memory.unmap({ start: this.indexes, end: this.indexes + INDEXES_SIZE });
    this.indexes = undefined;
  }

  constant(bytes: Uint8Array): number {
    let address = this.constants.get(bytes);
    if (address === undefined) this.constants.set(bytes, (address = this.heap.intern(bytes)));
    return address;
  }

  storage(key: string, size: number): number {
    let address = this.stores.get(key);
    if (address === undefined) this.stores.set(key, (address = this.heap.allocate(size)));
    return address;
  }

  doorbellGate(): number {
    const isOpen = this.stores.has(GATE);
    const address = this.storage(GATE, Uint32Array.BYTES_PER_ELEMENT);
    if (!isOpen) this.memory.openGate(address);
    return address;
  }

  /** It is mapped by itself, since only the few pages that are touched take any memory. */
  threadIndexes(): number {
    if (this.indexes !== undefined) return this.indexes;
    this.indexes = this.memory.map("data", INDEXES_SIZE) ?? undefined;
    if (this.indexes === undefined)
      throw new BPatchError("outOfMemory", "cannot map the table of thread indexes in the program");
    this.memory.publishThreadIndexes?.(this.indexes);
    return this.indexes;
  }
}
