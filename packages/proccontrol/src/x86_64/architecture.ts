import type { Architecture } from "../architecture.js";

const names = (list: string) => list.split(" ");

export const x86_64 = (): Architecture => ({
  name: "x86_64",
  machine: 62,
  wordSize: 8,
  registerNames: names(
    "r15 r14 r13 r12 rbp rbx r11 r10 r9 r8 rax rcx rdx rsi rdi orig_rax rip cs eflags rsp ss fs_base gs_base ds es fs gs",
  ),
  dwarfNames: names("rax rdx rcx rbx rsi rdi rbp rsp r8 r9 r10 r11 r12 r13 r14 r15 rip"),
  programCounter: "rip",
  stackPointer: "rsp",
  framePointer: "rbp",
  threadPointer: "fs_base",
  returnAddressOffset: 0,
  systemCalls: { mmap: 9, mprotect: 10, munmap: 11, rt_sigaction: 13, getpid: 39 },
});
