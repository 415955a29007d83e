export { compile, scratchFolder } from "./fixtures.js";
export { hex } from "./hex.js";
export { output, run, workspaceRoot } from "./programs.js";
export { instructionCounts } from "./callgrind.js";
export {
  compileScenarios,
  descriptorCount,
  Output,
  Running,
  sleepSync,
  statusField,
  until,
} from "./running.js";
export { compileWasm, loadWabt, realModules } from "./wasm.js";
export { type Target, type TargetName, targets } from "./targets.js";
