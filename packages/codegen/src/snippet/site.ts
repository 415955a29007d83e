import type { Instruction, RegisterSet } from "@bpatch/instruction";
import type { DataModel, FrameRow, FunctionType } from "@bpatch/symtab";

/** When a probe runs. An `exit` is just before the return, or the tail call, that leaves the function. */
export type Position = "entry" | "exit" | "before-call" | "after-call" | "before" | "after" | "edge";

/** How a function takes its arguments: as the platform's C does, or in Go's registers. */
export type Convention = "c" | "go";

/** Where debug information has a parameter at its function's entry. */
export type Whereabouts =
  | { readonly kind: "register"; readonly dwarfNumber: number }
  /** From the stack pointer before the call. */
  | { readonly kind: "stack"; readonly offset: number };

export interface Signature extends FunctionType {
  /** That of the function's file, if it is known. */
  readonly model?: DataModel;
  /** For each parameter. It gives away a convention that a compiler has chosen for this one function. */
  readonly whereabouts?: () => readonly (Whereabouts | undefined)[];
}

/** Where a probe goes. Members are read only when a snippet needs them, so they may be lazy getters. */
export interface Site {
  /** The original run-time address of the point. */
  readonly address: number;
  readonly position: Position;
  /** The instruction that the point is before or after, decoded at its run-time address. */
  readonly instruction?: Instruction;
  /** The exit is a jump to a routine that restores the saved registers, the return address among them, and returns. */
  readonly returnsByHelper?: boolean;
  /** What the program, or a later probe, still needs. */
  readonly live: RegisterSet;
  /** How many bytes the stack pointer is below its value at the function's entry. */
  readonly stackHeight?: number | null;
  /** What the unwind tables say of the frame. */
  readonly frameRow?: FrameRow;
  /** That of the code around the site. Go's also means a small stack that must not be overrun. */
  readonly convention?: Convention;
  /** From debug information: the function's own at its entry and exits, and the callee's at a call. */
  readonly signature?: Signature;
  /** The caller's own name for the place, for the functions that it has put in its trees. */
  readonly point?: unknown;
}

/** A function that a snippet calls or jumps to. */
export interface Callee {
  readonly name: string;
  /** The run-time address of its entry. */
  readonly address: number;
  readonly signature?: Signature;
  readonly convention?: Convention;
  /** It can get at `errno` only by calling into another object. */
  readonly isOutsideCLibrary?: boolean;
  /** `address` does not count: the entry is in the word that the first argument points to. */
  readonly isThroughDescriptor?: boolean;
}

/** What a callee, with all that it calls, may change. */
export interface CalleeEffects {
  readonly registers: RegisterSet;
  readonly isLeaf: boolean;
}

/** A function of the C library that takes nothing and gives an address. */
export interface Finder {
  readonly target: number;
  readonly effects: CalleeEffects;
}

/** How the program's C library keeps its threads. */
export interface ThreadModel {
  readonly library: "glibc" | "musl" | "none";
  /** False if a thread may have no thread pointer, as in a static program that has not started. */
  readonly hasThreadPointer: boolean;
  /** What `pthread_self` adds to the thread pointer. */
  readonly descriptorOffset?: number;
  /** Where `errno` is, from the thread pointer. */
  readonly errnoOffset?: number;
  /** Where those are not known yet: the functions that give the addresses. */
  readonly errnoFinder?: Finder;
  readonly descriptorFinder?: Finder;
}

export interface Switches {
  /** Snippets that call functions run even when a snippet's call led to them. */
  readonly recursive: boolean;
  /** Floating-point and vector state is kept from the functions that snippets call. */
  readonly saveFloatState: boolean;
  /** Each probe links a frame into the chain of frame pointers. */
  readonly stackFrames: boolean;
  /** The snippets at one site share the code that saves and restores state. */
  readonly merge: boolean;
}

/** What generated code needs from the address space that it will run in. Each part is asked for on need. */
export interface Runtime {
  readonly switches: Switches;
  /** The address of a lasting copy of some bytes. The same array is passed each time a tree is compiled. */
  constant(bytes: Uint8Array): number;
  /** The address of lasting private memory that starts as zeros, aligned to 8: the same for the same key. */
  storage(key: string, size: number): number;
  /** The address of a 32-bit word that is zero whenever no mutator listens. */
  doorbellGate(): number;
  /** The address of an array of 32-bit words that holds, at each kernel thread id, that thread's index plus 1. */
  threadIndexes(): number;
  /** Undefined if the callee, or a probe in it, may change whatever its convention allows. */
  effectsOf(callee: Callee): CalleeEffects | undefined;
  threads(): ThreadModel;
  /** Whether two pieces of code are known to be in the same executable or library. */
  areInOneFile?(first: number, second: number): boolean;
  /** The features that the processor and kernel offer, as /proc/cpuinfo names them. */
  processorFeatures(): ReadonlySet<string>;
}

/** What the patcher needs to know of a probe that has been written. */
export interface ProbeFacts {
  /** How far below the program's stack pointer it writes, leaving out what its callees do. */
  readonly stackBytes: number;
  /** It calls a function or rings the doorbell, so a thread can stay in it for long. */
  readonly callsOut: boolean;
  /** A byte to put at an offset in the buffer that makes the probe quicker, but exact only with one thread. */
  readonly unlocking?: { readonly offset: number; readonly byte: number };
}
