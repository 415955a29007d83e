export type * from "./contract.js";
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
