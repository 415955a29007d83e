export { BPatch_statement, type SourceLine, type SourceRange } from "./lines.js";
export {
  BPatch_localVar,
  BPatch_storageAddr,
  type BPatch_storageClass,
  BPatch_storageFrameOffset,
  BPatch_storageReg,
} from "./locals.js";
