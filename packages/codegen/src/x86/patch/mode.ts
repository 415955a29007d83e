import type { Instruction, Isa, Register, RegisterSet, x86_64 } from "@bpatch/instruction";
import type { CodeBuffer } from "../../emit/index.js";
import type { X86Assembler } from "../assembler.js";

/** The same registers have these numbers in both modes. */
export const [AX, CX, SP] = [0, 1, 4];

/** What sets 64-bit code apart from 32-bit code, as far as patching goes. */
export interface Mode {
  readonly isa: Isa;
  readonly layoutOf: typeof x86_64.layoutOf;
  readonly statusFlags: RegisterSet;
  /** How many bytes below the stack pointer a function may keep data in. */
  readonly redZone: number;
  /** The base registers that are always sound in Go's code. */
  readonly goBases: readonly (Register | null)[];
  assembler(buffer: CodeBuffer): X86Assembler;
  /**
   * Pushes an address, changing no register and no flag. The words below it may be changed.
   * Gives what has to be called where control does not come.
   */
  pushAddress(buffer: CodeBuffer, address: number): () => void;
  /** Takes a fixed address from the accumulator. Gives what has to be called where control does not come. */
  subtractAddress(buffer: CodeBuffer, address: number): () => void;
  segmentOf(register: Register): "fs" | "gs";
  emitAfterSystemCall(buffer: CodeBuffer, original: Instruction): void;
}

/** Says that the stack pointer is `distance` below the program's, whose registers are kept at the given distances. */
export function describeStack(
  { isa: { registers } }: Mode,
  buffer: CodeBuffer,
  distance: number,
  ...saved: (readonly [register: Register, distance: number])[]
): void {
  const dwarf = (register: Register) => registers.describe(register).dwarf ?? 0;
  buffer.describeFrame(
    distance === 0
      ? null
      : {
          base: dwarf(SP),
          distance,
          saved: saved.map(([register, below]) => ({ register: dwarf(register), offset: -below })),
        },
  );
}
