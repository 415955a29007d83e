import type { Architecture } from "../architecture.js";

export const i386 = (): Architecture => ({
  name: "i386",
  machine: 3,
  wordSize: 4,
  registerNames: "ebx ecx edx esi edi ebp eax ds es fs gs orig_eax eip cs eflags esp ss".split(" "),
  otherRegisterNames: ["gs_base"],
  dwarfNames: "eax ecx edx ebx esp ebp esi edi eip".split(" "),
  programCounter: "eip",
  stackPointer: "esp",
  framePointer: "ebp",
  threadPointer: "gs_base",
  returnAddressOffset: 0,
  vdsoName: "linux-gate.so.1",
  // The call that is named mmap here wants its arguments in memory, so this is mmap2.
  systemCalls: { mmap: 192, mprotect: 125, munmap: 91, rt_sigaction: 174, getpid: 20 },
  mapOffsetUnit: 4096,
});
