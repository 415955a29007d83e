import type { Architecture } from "../architecture.js";

const DWARF_LINK = 65;

export function ppc64(): Architecture {
  const numbered = Array.from({ length: 32 }, (_, number) => `r${number}`);
  const special = "nip msr orig_r3 ctr lr xer cr softe trap dar dsisr result pad0 pad1 pad2 pad3".split(" ");
  return {
    name: "ppc64",
    machine: 21,
    wordSize: 8,
    registerNames: [...numbered, ...special],
    // The program counter has no number. The kernel's tables for a signal frame borrow this one.
    dwarfNames: [...numbered, ...Array<string>(DWARF_LINK - numbered.length).fill(""), "lr", "ctr", "nip"],
    programCounter: "nip",
    stackPointer: "r1",
    framePointer: "r31",
    threadPointer: "r13",
    returnAddressOffset: 0,
    linkRegister: "lr",
    vdsoName: "linux-vdso64.so.1",
    systemCalls: { mmap: 90, mprotect: 125, munmap: 91, rt_sigaction: 173, getpid: 20 },
    mapNoReserve: 0x40,
    resolverArguments: ([capabilities]) => [capabilities],
  };
}
