import type { FileMachine } from "../machine.js";

const Note = { threadPointer: 0x401, signatureMasks: 0x406 };

export const aarch64: FileMachine = {
  code: 183,
  wordSize: 8,
  pageSize: 65536,
  relocations: { absolute: 257, relative: 1027, format: "rela" },
  triplets: { multiarch: "aarch64-linux-gnu", cross: "aarch64-linux-gnu" },
  core: {
    flags: 0,
    registers: 34,
    idSize: 4,
    threadNotes: [
      { type: Note.threadPointer, registers: ["tpidr"] },
      // Linux uses the same mask for data as for code. A debugger needs it to unwind signed return addresses.
      { type: Note.signatureMasks, registers: ["pauth_cmask", "pauth_cmask"] },
    ],
  },
  // Nothing is assumed, so generated code asks the processor whether it has SVE.
  processorFeatures: () => new Set(),
};
