import type { FileMachine } from "../machine.js";
import { VECTOR_STATE } from "../x86/features.js";

export const i386: FileMachine = {
  code: 3,
  wordSize: 4,
  pageSize: 4096,
  relocations: { absolute: 1, relative: 8, format: "rel" },
  triplets: { multiarch: "i386-linux-gnu", cross: "i686-linux-gnu" },
  core: { flags: 0, registers: 17, idSize: 2 },
  processorFeatures: () => new Set(VECTOR_STATE),
};
