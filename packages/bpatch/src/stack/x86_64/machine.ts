import { x86Machine } from "../x86/machine.js";

export const x86_64 = () =>
  x86Machine(8, [
    {
      // mov rax, 15; syscall
      code: Uint8Array.of(0x48, 0xc7, 0xc0, 0x0f, 0x00, 0x00, 0x00, 0x0f, 0x05),
      contextOffset: 40,
      contextOrder: "r8 r9 r10 r11 r12 r13 r14 r15 rdi rsi rbp rbx rdx rax rcx rsp rip".split(" "),
    },
  ]);
