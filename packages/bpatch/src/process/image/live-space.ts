import { type Memory, ProcessError, type ThreadState } from "@bpatch/proccontrol";
import { BPatchError } from "../../library/errors.js";
import type { AddressSpace, Mapping, PausedThread, Range, Transaction } from "../../space/address-space.js";
import type { MappedObject } from "../../space/mapped-object.js";
import type { Mutatee } from "../mutatee.js";
import { IndirectFunctions } from "./indirect.js";
import { MAP_FIXED_NOREPLACE, MAP_NORESERVE, MAP_PRIVATE_ANONYMOUS, protections } from "./map-flags.js";
import { ObjectTable } from "./object-table.js";

/** What mmap says of an address that cannot be had. */
const UNAVAILABLE = ["EEXIST", "ENOMEM", "EPERM", "EINVAL"];

const growth: Partial<Record<string, Mapping["grows"]>> = { "[heap]": "up", "[stack]": "down" };

class Paused implements PausedThread {
  readonly id: number;
  readonly pc: number;
  readonly stackPointer: number;
  readonly restartsSystemCall: boolean;

  constructor(readonly state: ThreadState) {
    this.id = state.thread.tid;
    this.pc = state.pc;
    this.stackPointer = state.registers.stackPointer;
    this.restartsSystemCall = state.restartsSystemCall;
  }

  registerValues(): bigint[] {
    const { registers } = this.state;
    return registers.architecture.registerNames.map((name) => registers.get(name));
  }
}

/** The memory of a running program, from one exec to the next. */
export class LiveSpace implements AddressSpace {
  readonly table: ObjectTable;
  readonly pageSize: number;
  private readonly memory: Memory;
  private readonly indirect: IndirectFunctions;
  private areObjectsCurrent = false;

  constructor(
    private readonly mutatee: Mutatee,
    parent?: LiveSpace,
  ) {
    const { traced } = mutatee;
    this.memory = traced.memory;
    this.pageSize = traced.pageSize;
    this.table = new ObjectTable(traced, (object) => mutatee.process.objectUnloaded(object), parent?.table);
    this.indirect = new IndirectFunctions(mutatee);
  }

  /** Whether the process, as far as we have heard, is traced and still runs this program. */
  get isCurrent(): boolean {
    const { traced } = this.mutatee;
    return traced.isTraced && traced.memory === this.memory;
  }

  get vdso(): MappedObject | null {
    return this.table.vdso;
  }

  objects(): readonly MappedObject[] {
    const { hooks, status } = this.mutatee;
    // The loader's hook keeps the table up to date by itself.
    if (!this.areObjectsCurrent && this.isCurrent && !hooks.watchesLoader) {
      this.table.refresh();
      this.areObjectsCurrent = status.isStopped;
      this.table.forgetUnloaded();
    }
    return this.table.objects;
  }

  /** The program may load or unload something from now on. */
  noteRunning(): void {
    this.areObjectsCurrent = false;
  }

  checkUsable(): void {
    const { session, traced } = this.mutatee;
    session.absorb();
    if (this.isCurrent) return;
    let reason = traced.exitStatus ? "has ended" : "has been detached";
    if (traced.isTraced) reason = "has called exec, and the program that this belongs to is gone";
    throw new BPatchError("badState", `process ${traced.pid} ${reason}`);
  }

  read(address: number, size: number, scratch?: Uint8Array): Uint8Array {
    try {
      return this.memory.read(address, size, scratch);
    } catch (error) {
      // Look-ups in the image read code, and have to work after the end too.
      const bytes = this.isCurrent ? null : this.table.constantBytes(address, size);
      if (!bytes) throw error;
      return bytes;
    }
  }

  write(address: number, bytes: Uint8Array): void {
    this.betweenForks(() => this.memory.write(address, bytes));
  }

  commit(transaction: Transaction): void {
    const moves = transaction.moves.map(({ thread, pc }) => ({ state: (thread as Paused).state, pc }));
    this.mutatee.traced.commit({ ...transaction, moves });
  }

  mappings(): readonly Mapping[] {
    return this.mutatee.traced.mappings().map(({ start, end, path, inode, isWritable, isExecutable }) => ({
      start,
      end,
      grows: growth[path],
      isWritable,
      isExecutable,
      isAnonymous: inode === 0n,
    }));
  }

  map(use: "code" | "data", size: number, address?: number): number | null {
    return this.betweenForks(() => {
      const start = this.mapUnkept(use, size, address);
      if (start !== null && use === "data") this.mutatee.traced.keep(start, start + size);
      return start;
    });
  }

  /** As `map`, for memory that is of no interest after the program's end. */
  mapUnkept(use: "code" | "data", size: number, address?: number): number | null {
    this.checkUsable();
    const { traced } = this.mutatee;
    const { mapNoReserve = MAP_NORESERVE } = traced.architecture;
    const flags = MAP_PRIVATE_ANONYMOUS | mapNoReserve | (address === undefined ? 0 : MAP_FIXED_NOREPLACE);
    let start;
    try {
      start = Number(traced.systemCall("mmap", address ?? 0, size, protections[use], flags, -1, 0));
    } catch (error) {
      if (error instanceof ProcessError && UNAVAILABLE.includes(error.code)) return null;
      throw error;
    }
    if (address === undefined || start === address) return start;
    // An old kernel takes the address for a hint.
    traced.systemCall("munmap", start, size);
    return null;
  }

  unmap({ start, end }: Range): void {
    this.checkUsable();
    this.mutatee.traced.forget(start, end);
    this.mutatee.traced.systemCall("munmap", start, end - start);
  }

  whilePaused<T>(work: (threads: readonly PausedThread[]) => T): T {
    this.checkUsable();
    return this.mutatee.traced.whilePaused((states) => {
      this.checkUsable();
      return work(states.map((state) => new Paused(state)));
    });
  }

  openGate(address: number): void {
    this.mutatee.traced.openGate(address);
  }

  publishThreadIndexes(address: number): void {
    this.mutatee.traced.publishThreadIndexes(address);
  }

  watchUnload(object: MappedObject): void {
    if (!this.table.isPermanent(object)) this.mutatee.hooks.watchUnloads();
  }

  hasInitialised(object: MappedObject): boolean {
    return this.mutatee.startup.hasInitialised(object);
  }

  resolveIndirect(resolver: number): number | null {
    return this.indirect.resolve(resolver);
  }

  /**
   * A child's engine is a copy of its parent's as of when we hear of the fork. So that it matches the child's
   * memory, every fork before a change has to be heard of before that change.
   */
  private betweenForks<T>(change: () => T): T {
    const { session, traced, followsForks } = this.mutatee;
    if (!followsForks || !this.isCurrent) return change();
    if (!traced.isStopped && !traced.isPaused) return this.whilePaused(change);
    session.absorb();
    return change();
  }
}
