import type { SignalFrame } from "../../patch/machine.js";

/** Offsets in the kernel's `ucontext`. */
const FLAGS = 0;
const RSP = 160;
const RIP = 168;
const SELECTORS = 184;
const FLOAT_STATE = 224;
const SIZE = 232;

/** cs, gs, fs and ss, as the kernel stores them for any 64-bit program. */
const USER_SELECTORS = Uint8Array.of(0x33, 0, 0, 0, 0, 0, 0x2b, 0);
const KNOWN_FLAGS = 7n;
/** The vector state lies just above the frame. */
const FARTHEST_FLOAT_STATE = 1024;

export function signalFrames(stack: Uint8Array, base: number): SignalFrame[] {
  const bytes = Buffer.from(stack.buffer, stack.byteOffset, stack.length);
  const frames: SignalFrame[] = [];
  for (let at = bytes.indexOf(USER_SELECTORS); at >= 0; at = bytes.indexOf(USER_SELECTORS, at + 1)) {
    const context = at - SELECTORS;
    if (context < 0 || context % 8 !== 0 || context + SIZE > bytes.length) continue;
    const field = (offset: number) => Number(bytes.readBigUInt64LE(context + offset));
    const distance = field(FLOAT_STATE) - (base + context);
    if (
      bytes.readBigUInt64LE(context + FLAGS) > KNOWN_FLAGS ||
      distance < SIZE ||
      distance > FARTHEST_FLOAT_STATE
    )
      continue;
    frames.push({ pcOffset: context + RIP, pc: field(RIP), stackPointer: field(RSP) });
  }
  return frames;
}
