export { BPatch_addressSpace } from "./bpatch-address-space.js";
export { BPatchSnippetHandle } from "./changes.js";
export type { CloneSymbol } from "./wrapping.js";
