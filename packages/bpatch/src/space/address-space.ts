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

/** A thread that is held still while its code changes. */
export interface PausedThread {
  readonly id: number;
  /** The next instruction to run. For a system call that will be restarted, that call's own address. */
  readonly pc: number;
  readonly stackPointer: number;
  /** Whether the thread resumes by restarting the system call at `pc`. */
  readonly restartsSystemCall: boolean;
  /** Makes the thread resume elsewhere. A system call is restarted there. */
  moveTo(pc: number): void;
  /** Runs one instruction. */
  step(): void;
}

/**
 * The memory of a program, whatever holds it. All addresses are those at which the program runs.
 * A failure is thrown as a `BPatchError` or as the error of the layer below.
 */
export interface AddressSpace {
  /** The executable first, then the libraries in the order in which the loader searches them. */
  objects(): readonly MappedObject[];

  /** Throws, with the reason, if the program has ended, been detached, or been replaced by `exec`. */
  checkUsable(): void;

  read(address: number, size: number): Uint8Array;
  /** Writes to any mapped memory, whatever its protection. */
  write(address: number, bytes: Uint8Array): void;
  /** Makes all the edits in order, even if the mutator dies half-way. */
  commit(edits: readonly Edit[]): void;

  readonly pageSize: number;
  /** What is mapped, in ascending order. `grows` marks the heap and the main stack, which need room. */
  mappings(): readonly (Range & { readonly grows?: "up" | "down" })[];
  /**
   * Maps zeroed private memory at `address`, or anywhere when that is absent.
   * Gives null if the address cannot be had. Data stays readable after the program's end.
   */
  map(use: "code" | "data", size: number, address?: number): number | null;
  unmap(range: Range): void;

  /** Runs `work` with every thread still, then lets those go on that were running. Calls may nest. */
  whilePaused<T>(work: (threads: readonly PausedThread[]) => T): T;

  /** Starts or stops serving traps. Their instructions are written by `commit`. */
  addTraps(traps: readonly Trap[]): void;
  removeTraps(addresses: readonly number[]): void;

  /** The code that an indirect function's resolver picks, or null while resolvers cannot run yet. */
  resolveIndirect(resolver: number): number | null;
}
