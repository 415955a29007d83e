export type { Layout } from "./encoding/layout.js";
export { reg, statusFlags } from "./registers.js";
