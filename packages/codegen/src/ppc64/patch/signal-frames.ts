import type { SignalFrame } from "../../patch/machine.js";

/** Offsets in the kernel's `sigcontext`. The registers follow a pointer to them. */
const SIGNAL = 32;
const POINTER = 56;
const REGISTERS = 64;
const SP = REGISTERS + 8;
const PC = REGISTERS + 8 * 32;
const HIGHEST_SIGNAL = 64;

export function signalFrames(stack: Uint8Array, base: number): SignalFrame[] {
  const view = new DataView(stack.buffer, stack.byteOffset, stack.length);
  const frames: SignalFrame[] = [];
  for (let context = 0; context + PC + 8 <= stack.length; context += 8) {
    const registers = base + context + REGISTERS;
    if (view.getUint32(context + POINTER, true) !== registers >>> 0) continue;
    const field = (offset: number) => Number(view.getBigUint64(context + offset, true));
    // A context that the C library has saved has the same pointer, and no signal.
    const signal = view.getUint32(context + SIGNAL, true);
    if (field(POINTER) === registers && signal >= 1 && signal <= HIGHEST_SIGNAL)
      frames.push({ pcOffset: context + PC, pc: field(PC), stackPointer: field(SP) });
  }
  return frames;
}
