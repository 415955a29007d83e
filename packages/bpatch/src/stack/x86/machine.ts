import type { SignalReturn, StackMachine } from "../machine.js";

const PUSH_FRAME_POINTER = 0x55;

export const x86Machine = (wordSize: number, signalReturns: readonly SignalReturn[]): StackMachine => ({
  returnSlotSize: wordSize,
  frameRecordSize: 2 * wordSize,
  pushFramePointer: Uint8Array.of(PUSH_FRAME_POINTER),
  signalReturns,
});
