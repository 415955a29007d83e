export { reg, registers, statusFlags } from "./registers.js";
