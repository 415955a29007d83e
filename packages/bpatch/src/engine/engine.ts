import type { BorrowedFrame, Expr, Place } from "@bpatch/codegen";
import type { Type } from "@bpatch/symtab";
import type { AddressSpace, Range } from "../space/address-space.js";
import type { MappedObject } from "../space/mapped-object.js";
import type { Insertion, Mutation, Refusal, Target } from "./mutation.js";

/** A snippet as a C function with no parameters. */
export interface Standalone {
  readonly entry: number;
  /** Where its value is once it has run. */
  readonly result: { readonly address: number; readonly type: Type } | null;
  /** Gives back its memory. No thread may be in it. */
  release(): void;
}

/** What an address in generated code stands for. */
export interface GeneratedLocation {
  readonly target: Target;
  /** The run-time address of the original instruction whose unwinding rules hold here. */
  readonly address: number;
  /** Set while a probe has borrowed the stack. */
  readonly frame: BorrowedFrame | null;
  /** Whether it is in a probe, and not in a moved instruction. */
  readonly inProbe: boolean;
}

export declare class Engine {
  constructor(memory: AddressSpace);
  readonly memory: AddressSpace;
  readonly heap: {
    /** Zeroed. */
    allocate(size: number, alignment?: number): number;
    /** False if the address is not one that `allocate` gave. */
    free(address: number): boolean;
    intern(bytes: Uint8Array): number;
    ranges(): readonly Range[];
  };
  allowsTraps: boolean;
  readonly active: boolean;
  fork(memory: AddressSpace): Engine;
  add(mutations: readonly Mutation[], atomic: boolean): Refusal[];
  remove(mutations: readonly Mutation[]): void;
  has(mutation: Mutation): boolean;
  mutations(): Mutation[];
  snippetsAt(target: Target, place: Place): Insertion[];
  mutationsOf(target: Target): Mutation[];
  originalEntry(target: Target): number;
  setActive(on: boolean): void;
  usesTrap(target: Target, place: Place): boolean;
  whyNotInstrumentable(target: Target): string | null;
  tactics(): Record<string, number>;
  /** Throws if it is refused. */
  hook(target: Target, place: Place, snippet: Expr): Mutation;
  standalone(snippet: Expr): Standalone;
  forgetObject(object: MappedObject): void;
  leave(): void;
  locate(pc: number): GeneratedLocation | null;
  doorbellGate(): number;
  threadIndexes(): number;
}
