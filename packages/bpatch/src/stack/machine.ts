import type { Instruction } from "@bpatch/instruction";
import type { Architecture } from "@bpatch/proccontrol";
import { aarch64 } from "./aarch64/machine.js";
import { i386 } from "./i386/machine.js";
import type { Move } from "./moves.js";
import { ppc64 } from "./ppc64/machine.js";
import { x86_64 } from "./x86_64/machine.js";

/** A frame's registers by DWARF number. One whose value has been lost is absent. */
export type FrameRegisters = Map<number, bigint>;

/** Code that a signal handler returns to. */
export interface SignalReturn {
  readonly code: Uint8Array;
  /** Where in it a thread can stand with the stack as the handler left it, if not only at the start. */
  readonly places?: readonly number[];
  /** Where the interrupted registers are then, from the stack pointer. */
  readonly contextOffset: number;
  /** Their names, one for each word, unless they are in the order of a core file. */
  readonly contextOrder?: readonly string[];
}

/** What a stack walk needs to know of a processor where there is no call-frame information. */
export interface StackMachine {
  /** The words that an instruction copies, as far as a prologue or an epilogue needs. Any other value is lost. */
  movesOf(instruction: Instruction): readonly Move[];
  /**
   * Set where frames are chained through the stack pointer, and have a function's return address at this offset
   * in its caller's frame. Elsewhere a frame pointer points to the caller's, which the return address follows.
   */
  readonly backChainReturnOffset?: number;
  readonly signalReturns: readonly SignalReturn[];
}

const machines: Record<Architecture["name"], () => StackMachine> = { x86_64, i386, aarch64, ppc64 };

export const stackMachineFor = ({ name }: Architecture): StackMachine => machines[name]();
