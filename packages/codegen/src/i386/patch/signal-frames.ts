import type { SignalFrame } from "../../patch/machine.js";

/** Offsets in the kernel's 32-bit `sigcontext`, which both kinds of signal frame hold. */
const ESP = 28;
const EIP = 56;
const CS = 60;
const ESP_AGAIN = 68;
const SS = 72;
const FLOAT_STATE = 76;
const SIZE = 88;

/** The selectors that a 64-bit kernel gives a 32-bit program, each stored as a whole word. */
const USER_CODE = 0x23;
const USER_DATA = 0x2b;
/** The vector state lies just above the frame. */
const FARTHEST_FLOAT_STATE = 1024;

export function signalFrames(stack: Uint8Array, base: number): SignalFrame[] {
  const bytes = Buffer.from(stack.buffer, stack.byteOffset, stack.length);
  const selector = Uint8Array.of(USER_CODE, 0, 0, 0);
  const frames: SignalFrame[] = [];
  for (let at = bytes.indexOf(selector); at >= 0; at = bytes.indexOf(selector, at + 1)) {
    const context = at - CS;
    if (context < 0 || context % 4 !== 0 || context + SIZE > bytes.length) continue;
    const field = (offset: number) => bytes.readUInt32LE(context + offset);
    const distance = field(FLOAT_STATE) - (base + context);
    const isFrame =
      field(SS) === USER_DATA &&
      field(ESP) === field(ESP_AGAIN) &&
      distance >= SIZE &&
      distance <= FARTHEST_FLOAT_STATE;
    if (isFrame) frames.push({ pcOffset: context + EIP, pc: field(EIP), stackPointer: field(ESP) });
  }
  return frames;
}
