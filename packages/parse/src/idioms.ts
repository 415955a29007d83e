import type { Instruction, Register, RegisterSet } from "@bpatch/instruction";
import type { ReferenceSearch } from "./architecture.js";

/** A few instructions that a compiler calls in place of writing them out. They follow no calling convention. */
export interface Helper {
  readonly reads: RegisterSet;
  /** Each is replaced whole. */
  readonly writes: RegisterSet;
  /** Whether its job is to tell its caller the program counter. Otherwise it saves or restores registers. */
  readonly readsPc: boolean;
  /** Where the code ends, of one that saves or restores registers. */
  readonly end?: number;
}

/**
 * Reads what one file's code says in more than one instruction. Without a pc-relative operand that reaches
 * everywhere, an address is put together from a base register and a distance.
 */
export interface Idioms {
  /** The address that the instruction at an address seems to complete, or 0. It leaves the latest scan alone. */
  readonly namedBy: (address: number) => number;
  /** Finds the instructions for which `namedBy` may lie in a range. */
  readonly search: ReferenceSearch["long"];
  /** The word from which an indirect call or jump surely takes its destination, or null. */
  readonly slotOf: (address: number) => number | null;
  /** The constant that an instruction leaves in a register, where that follows from its surroundings. */
  readonly resultOf?: (instruction: Instruction, register: Register) => number | null;
  readonly helperAt?: (target: number) => Helper | null;
  /** The base that a table's address and its entries are both measured from, when a register holds one. */
  readonly tableBase?: number | null;
  /** Whether the instruction at an address takes a label only to add a table's entry to it. */
  readonly takesTableBase?: (address: number) => boolean;
  /** A register that holds the same address in all of the file's code. */
  readonly fixed?: { readonly register: Register; readonly value: number } | null;
  /** How many bytes a return takes off the stack besides its address. Absent where none ever does. */
  readonly poppedBy?: (returning: Instruction) => number;
  /** Where the linker's code at an address leads, if it only extends the reach of a branch. */
  readonly veneerTarget?: (address: number) => number | null;
  /** How many bytes at a function's address only serve callers from other files, and are skipped by its own. */
  readonly outerPrologueAt?: (address: number) => number;
}
