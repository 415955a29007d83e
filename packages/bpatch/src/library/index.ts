export type { AddressLike } from "./arguments.js";
export { BPatch } from "./bpatch.js";
export {
  type BPatchErrorLevel,
  BPatchFatal,
  BPatchInfo,
  BPatchSerious,
  BPatchWarning,
} from "./error-kinds.js";
export { BPatchError, type BPatchErrorCallback } from "./errors.js";
