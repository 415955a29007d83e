import type { FileMachine } from "../machine.js";

const ELF_V2 = 2;

export const ppc64: FileMachine = {
  code: 21,
  wordSize: 8,
  pageSize: 65536,
  relocations: { absolute: 38, relative: 22, format: "rela" },
  triplets: { multiarch: "powerpc64le-linux-gnu", cross: "powerpc64le-linux-gnu" },
  core: { flags: ELF_V2, registers: 48, idSize: 4 },
  // The ABI promises POWER8, and generated code needs no more.
  processorFeatures: () => new Set(),
};
