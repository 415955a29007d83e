export {
  BPatch_frame,
  BPatch_frameNormal,
  BPatch_frameSignal,
  BPatch_frameTrampoline,
  type BPatch_frameType,
} from "./frame.js";
