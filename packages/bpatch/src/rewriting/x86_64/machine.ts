import { processorFeatures } from "../../space/processor.js";
import type { FileMachine } from "../machine.js";

/** XSAVE passes over the components that a processor lacks, so asking for them all is right everywhere. */
const VECTOR_STATE = ["xsave", "avx", "avx512f"];

export const x86_64: FileMachine = {
  pageSize: 4096,
  relocations: { absolute: 1, relative: 8 },
  // A static program's code runs before it has a thread pointer, and only `rdfsbase` can tell.
  processorFeatures: (isStatic) =>
    new Set(isStatic && processorFeatures().has("fsgsbase") ? [...VECTOR_STATE, "fsgsbase"] : VECTOR_STATE),
};
