export { BPatch_basicBlock, BPatch_sourceBlock } from "./basic-block.js";
export { BPatch_dependenceGraphEdge, BPatch_dependenceGraphNode } from "./dependence.js";
export {
  BPatch_edge,
  type BPatch_edgeType,
  CondJumpNottaken,
  CondJumpTaken,
  NonJump,
  UncondJump,
} from "./edge.js";
export { BPatch_flowGraph } from "./flow-graph.js";
export { BPatch_instruction } from "./instruction.js";
export { BPatch_basicBlockLoop } from "./loop.js";
export { BPatch_loopTreeNode } from "./loop-tree.js";
export { BPatch_addrSpec_NP, BPatch_countSpec_NP, BPatch_memoryAccess } from "./memory-access.js";
