export { DependenceGraph, type DependenceGraphs, dependenceGraphs } from "./dependence.js";
export { DominatorTree } from "./dominators.js";
export { edgePastTest, loopEdges } from "./loop-edges.js";
export { Loop, LoopForest } from "./loops.js";
export { FlowStructure } from "./structure.js";
