import type { Window } from "@bpatch/codegen";
import type { Instrumenter } from "../engine/index.js";
import type { MappedObject } from "./mapped-object.js";

/** Addresses from `start` up to, but not including, `end`. */
export interface Range {
  readonly start: number;
  readonly end: number;
}

/** Bytes to put at an address. */
export interface Edit {
  readonly address: number;
  readonly bytes: Uint8Array;
}

/** A trap instruction that stands in for a jump to `destination`. */
export interface Trap {
  readonly address: number;
  readonly destination: number;
  /** What to write so that the program runs without the trap, once no tracer serves it. */
  readonly undo: readonly Edit[];
}

/** A thread that is held still while its code changes, or the state that one will resume after one-time code. */
export interface PausedThread {
  readonly id: number;
  /**
   * The next instruction to run. For a system call that will be restarted, that call's own address, and for a
   * thread that has just hit a trap, the trap's address or its destination.
   */
  readonly pc: number;
  readonly stackPointer: number;
  /** Whether the thread resumes by restarting the system call at `pc`. */
  readonly restartsSystemCall: boolean;
  /** What its general registers hold. On some machines a return address can be there, and nowhere else. */
  registerValues(): readonly bigint[];
}

/** Changes that are safe only when made together. */
export interface Transaction {
  /** Made in order. */
  readonly edits: readonly Edit[];
  /** Where paused threads go on instead. One that restarts a system call restarts it at `pc`. */
  readonly moves: readonly { readonly thread: PausedThread; readonly pc: number }[];
  /** The addresses of traps that are no longer served. They go before the new ones come. */
  readonly removedTraps: readonly number[];
  /** Traps to serve from now on. Their instructions are among the edits. */
  readonly addedTraps: readonly Trap[];
}

export interface Mapping extends Range {
  /** Marks the heap and the main stack, which need room. */
  readonly grows?: "up" | "down";
  readonly isWritable: boolean;
  readonly isExecutable: boolean;
  /** Whether no file is behind it. */
  readonly isAnonymous: boolean;
}

/** What is different about a program in files, whose addresses only stand for those that the loader will choose. */
export interface Linker {
  /** Where an object's generated code can go, the best place first, and how that gets at everything else. */
  windowsOf(object: MappedObject): Window[];
  /** Adds whole pages of zeros to an object's file. Null if they would be out of its reach. */
  grow(object: MappedObject, use: "code" | "data", size: number): number | null;
  /** Why the function at an address has to stay as it is, or null. */
  whyUnchangeable(address: number): string | null;
  /** Says that what has just been written holds no addresses, whatever it looks like. */
  markAsPlain(range: Range): void;
  /** Whether a call of this address is sure to run the code that is there now. */
  isSettled(address: number): boolean;
  /** What generated code may assume of the processor. */
  processorFeatures(): ReadonlySet<string>;
}

/**
 * The memory of a program, whatever holds it. All addresses are those at which the program runs.
 * A failure is thrown as a `BPatchError` or as the error of the layer below.
 */
export interface AddressSpace {
  /** The executable first, then the libraries in the order in which the loader searches them. */
  objects(): readonly MappedObject[];

  /** Set if the program is in files, and not running. */
  readonly linker?: Linker;
  /** Set if its code is not machine code, which the engine would patch. */
  readonly instrumenter?: Instrumenter;

  /** Throws, with the reason, if the program has ended, been detached, or been replaced by `exec`. */
  checkUsable(): void;

  /** The result may lie in `scratch`, which spares a busy reader from allocating. */
  read(address: number, size: number, scratch?: Uint8Array): Uint8Array;
  /** Writes to any mapped memory, whatever its protection. */
  write(address: number, bytes: Uint8Array): void;
  /** Makes all of the changes, even if the mutator dies half-way. Only while paused. */
  commit(transaction: Transaction): void;

  readonly pageSize: number;
  /** What is mapped, in ascending order. */
  mappings(): readonly Mapping[];
  /**
   * Maps zeroed private memory at `address`, or anywhere when that is absent.
   * Gives null if the address cannot be had. Data stays readable after the program's end.
   */
  map(use: "code" | "data", size: number, address?: number): number | null;
  unmap(range: Range): void;

  /** Runs `work` with every thread still, then lets those go on that were running. Calls may nest. */
  whilePaused<T>(work: (threads: readonly PausedThread[]) => T): T;

  /** Sets the 32-bit word at `address` to 1, and to 0 again once no mutator answers doorbells. */
  openGate(address: number): void;
  /** Keeps each thread's index plus 1 in the array of 32-bit words at `address`, at its kernel id. */
  publishThreadIndexes?(address: number): void;
  /** Asks for the engine to be told if this object is unloaded. Called before its first patch. */
  watchUnload(object: MappedObject): void;

  /** Whether the object's constructors have run, or begun to. */
  hasInitialised?(object: MappedObject): boolean;

  /** The code that an indirect function's resolver picks, or null while resolvers cannot run yet. */
  resolveIndirect(resolver: number): number | null;
}
