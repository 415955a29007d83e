export { BPatch_funcCallExpr, BPatch_funcJumpExpr } from "./calls.js";
export {
  BPatch_arithExpr,
  BPatch_atomicAddExpr,
  BPatch_boolExpr,
  BPatch_castExpr,
  BPatch_constExpr,
} from "./expressions.js";
export { BPatch_eventExpr, type BPatchEventCallback } from "./event.js";
export { BPatch_insnExpr } from "./instruction.js";
export * from "./operators.js";
export * from "./point-values.js";
export { BPatch_effectiveAddressExpr as BPatch_effectiveAddressesExpr } from "./point-values.js";
export { BPatch_snippet, type PlainValue, type SnippetLike } from "./snippet.js";
export * from "./statements.js";
export * from "./threads.js";
export { BPatch_threadIndex as BPatch_threadIndexExpr } from "./threads.js";
export { BPatch_variableExpr } from "./variable.js";
