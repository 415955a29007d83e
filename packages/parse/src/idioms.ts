import type { Instruction, Register, RegisterSet } from "@bpatch/instruction";
import type { ReferenceSearch } from "./architecture.js";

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
  slotOf(address: number): number | null;
  /** The constant that an instruction leaves in a register, where that follows from its surroundings. */
  resultOf(instruction: Instruction, register: Register): number | null;
  /** For a call to a helper that only reads the program counter, the registers that it sets. Else null. */
  setByHelper(target: number): RegisterSet | null;
  /** The base that a table's address and its entries are both measured from, when a register holds one. */
  readonly tableBase: number | null;
  /** How many bytes a return takes off the stack besides its address. Absent where none ever does. */
  readonly poppedBy?: (returning: Instruction) => number;
}
