export { BPatch_binaryEdit } from "./binary-edit.js";
export { BPatch_wasmEdit, type BPatch_wasmInstance } from "./wasm/wasm-edit.js";
