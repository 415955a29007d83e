import type { StackMachine } from "../machine.js";

const WORD = 8;
/** Where `uc_mcontext` is in a `ucontext_t`. */
const CONTEXT_OFFSET = 40;
const CONTEXT_ORDER = "r8 r9 r10 r11 r12 r13 r14 r15 rdi rsi rbp rbx rdx rax rcx rsp rip";
const DWARF_ORDER = "rax rdx rcx rbx rsi rdi rbp rsp r8 r9 r10 r11 r12 r13 r14 r15 rip";

export const x86_64: StackMachine = {
  returnSlotSize: WORD,
  frameRecordSize: 2 * WORD,
  pushFramePointer: Uint8Array.of(0x55),
  // mov rax, 15; syscall
  signalReturn: Uint8Array.of(0x48, 0xc7, 0xc0, 0x0f, 0x00, 0x00, 0x00, 0x0f, 0x05),
  signalContextOffsets: DWARF_ORDER.split(" ").map(
    (name) => CONTEXT_OFFSET + WORD * CONTEXT_ORDER.split(" ").indexOf(name),
  ),
};
