export { BPatch_binaryEdit } from "./binary-edit.js";
