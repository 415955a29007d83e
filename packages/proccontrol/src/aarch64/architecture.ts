import type { Architecture } from "../architecture.js";

const HAS_SECOND_ARGUMENT = 1n << 62n;

export function aarch64(): Architecture {
  const numbered = Array.from({ length: 31 }, (_, number) => `x${number}`);
  return {
    name: "aarch64",
    machine: 183,
    wordSize: 8,
    registerNames: [...numbered, "sp", "pc", "pstate"],
    otherRegisterNames: ["tpidr", "pauth_cmask"],
    dwarfNames: [...numbered, "sp", "pc"],
    programCounter: "pc",
    stackPointer: "sp",
    framePointer: "x29",
    threadPointer: "tpidr",
    returnAddressOffset: 0,
    linkRegister: "x30",
    signatureMask: "pauth_cmask",
    systemCalls: { mmap: 222, mprotect: 226, munmap: 215, rt_sigaction: 134, getpid: 172 },
    resolverArguments: (capabilities, place) => [
      capabilities[0] | HAS_SECOND_ARGUMENT,
      // The structure starts with its own size.
      place([BigInt(8 * (1 + capabilities.length)), ...capabilities]),
    ],
  };
}
