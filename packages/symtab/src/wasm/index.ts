export { WASM_HEADER, WasmSectionId, WasmTypeCode } from "./encoding.js";
export type * from "./model.js";
export { WASM_GLOBALS_ADDRESS, WasmModule } from "./module.js";
export { typeOfWasmFunction, typeOfWasmValue, wasmValueOfType } from "./types.js";
