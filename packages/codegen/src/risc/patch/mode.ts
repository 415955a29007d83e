import type { Instruction, Register, RegisterSet } from "@bpatch/instruction";
import type { RiscAssembler } from "../assembler.js";
import { Frame } from "../snippet/frame.js";
import { deadFirst } from "../snippet/probe.js";
import type { Processor } from "../snippet/processor.js";

export const INSTRUCTION_SIZE = 4;

/** What sets one load/store machine apart from the others, as far as the code that they share goes. */
export interface Mode<Asm extends RiscAssembler> {
  readonly processor: Processor<Asm>;
  /** How many bytes below the stack pointer a function may keep data in. */
  readonly redZone: number;
  readonly nop: number;
  readonly trap: number;
  /** A jump and a call, with no distance in them yet. */
  readonly jump: number;
  readonly call: number;
  /** Where those have their distance, which counts instructions. */
  readonly distance: { readonly width: number; readonly shift: number };
  /** What `branchOn` changes. */
  readonly comparisonFlags: RegisterSet;
  /** The base registers that always point at memory, in Go's code and in any other. */
  soundBases(isGo: boolean): RegisterSet;
  /** Puts where an indirect jump is about to go in a register. */
  loadDestination(asm: Asm, destination: Register, jump: Instruction): void;
}

export const wordAt = (bytes: Uint8Array, offset = 0): number =>
  (bytes[offset] | (bytes[offset + 1] << 8) | (bytes[offset + 2] << 16) | (bytes[offset + 3] << 24)) >>> 0;

export const bytesOf = (...words: number[]): Uint8Array => new Uint8Array(Uint32Array.from(words).buffer);

export interface Loan {
  readonly count: number;
  readonly live: RegisterSet;
  /** Registers that have to stay as they are meanwhile. */
  readonly except?: RegisterSet;
  /** The flags that will be changed. */
  readonly flags?: RegisterSet;
}

/** Some general registers to work with, and the frame that keeps those of them that are live. It may be empty. */
export function borrow<Asm extends RiscAssembler>(
  { processor, redZone }: Mode<Asm>,
  { count, live, except, flags }: Loan,
): { registers: Register[]; frame: Frame<Asm> } {
  const candidates = processor.usable.filter((register) => !except?.has(register));
  const registers = deadFirst(candidates, live).slice(0, count);
  const kept = flags?.intersection(live);
  const frame = new Frame(processor, {
    redZone,
    saved: registers.filter((register) => live.has(register)),
    specials: processor.specials.filter((special) => kept?.intersects(special.registers)),
    carrier: registers[0],
  });
  return { registers, frame };
}
