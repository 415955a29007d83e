import { processorFeatures } from "../../space/processor.js";
import type { FileMachine } from "../machine.js";
import { VECTOR_STATE } from "../x86/features.js";

export const x86_64: FileMachine = {
  code: 62,
  wordSize: 8,
  pageSize: 4096,
  relocations: { absolute: 1, relative: 8, format: "rela" },
  triplets: { multiarch: "x86_64-linux-gnu", cross: "x86_64-linux-gnu" },
  core: { flags: 0, registers: 27, idSize: 4 },
  // A static program's code runs before it has a thread pointer, and only `rdfsbase` can tell.
  processorFeatures: (isStatic) =>
    new Set(isStatic && processorFeatures().has("fsgsbase") ? [...VECTOR_STATE, "fsgsbase"] : VECTOR_STATE),
};
