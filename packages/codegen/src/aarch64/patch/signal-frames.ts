import type { SignalFrame } from "../../patch/machine.js";

/** Offsets in the kernel's `ucontext`. */
const FLAGS = 0;
const LINK = 8;
const SP = 432;
const PC = 440;
const RECORDS = 464;

/** The magic number and the size of the vector registers' record, which always comes first. */
const FIRST_RECORD = Uint8Array.of(0x01, 0x80, 0x50, 0x46, 0x10, 0x02, 0, 0);

export function signalFrames(stack: Uint8Array, base: number): SignalFrame[] {
  const bytes = Buffer.from(stack.buffer, stack.byteOffset, stack.length);
  const frames: SignalFrame[] = [];
  for (let at = bytes.indexOf(FIRST_RECORD); at >= 0; at = bytes.indexOf(FIRST_RECORD, at + 1)) {
    const context = at - RECORDS;
    if (context < 0 || (base + context) % 16 !== 0) continue;
    const field = (offset: number) => Number(bytes.readBigUInt64LE(context + offset));
    if (field(FLAGS) === 0 && field(LINK) === 0)
      frames.push({ pcOffset: context + PC, pc: field(PC), stackPointer: field(SP) });
  }
  return frames;
}
