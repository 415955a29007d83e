export { BPatch_function } from "./function.js";
export { BPatch_image, type BPatchFunctionNameSieve } from "./image.js";
export { BPatch_module } from "./module.js";
export { BPatch_object } from "./object.js";
export { BPatch_point } from "./point.js";
export * from "./point-kinds.js";
export {
  BPatch_assembly,
  BPatch_c,
  BPatch_cPlusPlus,
  BPatch_fortran,
  BPatch_go,
  type BPatch_language,
  BPatch_mixed,
  BPatch_rust,
  BPatch_sourceFunction,
  BPatch_sourceLoop,
  BPatch_sourceModule,
  BPatch_sourceObj,
  BPatch_sourceOuterLoop,
  BPatch_sourceProgram,
  BPatch_sourceStatement,
  type BPatch_sourceType,
  BPatch_sourceUnknown,
  BPatch_unknownLanguage,
} from "./source-object.js";
