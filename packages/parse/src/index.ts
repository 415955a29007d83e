export type { Clobbers } from "./analysis/clobbers.js";
export type { Liveness } from "./analysis/liveness.js";
export type { CallGraph } from "./call-graph.js";
export { CodeObject } from "./code-object.js";
export { UnsupportedAnalysisError } from "./file-code.js";
export { FlowGraph } from "./flow/flow-graph.js";
export type {
  AddressRange,
  Arrival,
  BlockEnding,
  CallSite,
  Edge,
  EdgeKind,
  Exit,
  JumpTable,
} from "./flow/model.js";
export * from "./graph/index.js";
export { isaOf } from "./image/machine.js";
export { ParsedFunction } from "./parsed-function.js";
export { WasmBody } from "./wasm/body.js";
