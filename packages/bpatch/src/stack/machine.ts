import type { Architecture } from "@bpatch/proccontrol";
import { i386 } from "./i386/machine.js";
import { x86_64 } from "./x86_64/machine.js";

/** A frame's registers by DWARF number. One whose value has been lost is absent. */
export type FrameRegisters = Map<number, bigint>;

/** Code that a signal handler returns to. */
export interface SignalReturn {
  readonly code: Uint8Array;
  /** Where the interrupted registers are then, from the stack pointer. */
  readonly contextOffset: number;
  /** Their names, one for each word. */
  readonly contextOrder: readonly string[];
}

/** What a stack walk needs to know of a processor where there is no call-frame information. */
export interface StackMachine {
  /** The bytes between the frame address and the stack pointer at a function's entry, where the return address is. */
  readonly returnSlotSize: number;
  /** The bytes between the frame address and the place that a frame pointer points to. */
  readonly frameRecordSize: number;
  /** The instruction that pushes the frame pointer. */
  readonly pushFramePointer: Uint8Array;
  readonly signalReturns: readonly SignalReturn[];
}

const machines: Record<Architecture["name"], () => StackMachine> = { x86_64, i386 };

export const stackMachineFor = ({ name }: Architecture): StackMachine => machines[name]();
