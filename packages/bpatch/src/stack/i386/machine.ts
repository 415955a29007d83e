import { x86Machine } from "../x86/machine.js";

export function i386() {
  const contextOrder = "gs fs es ds edi esi ebp esp ebx edx ecx eax trapno err eip".split(" ");
  return x86Machine(4, [
    // pop eax; mov eax, 119; int 0x80. The signal's number comes before the context.
    { code: Uint8Array.of(0x58, 0xb8, 0x77, 0, 0, 0, 0xcd, 0x80), contextOffset: 4, contextOrder },
    // mov eax, 173; int 0x80. Three arguments, a siginfo and the head of a ucontext come before it.
    { code: Uint8Array.of(0xb8, 0xad, 0, 0, 0, 0xcd, 0x80), contextOffset: 12 + 128 + 20, contextOrder },
  ]);
}
