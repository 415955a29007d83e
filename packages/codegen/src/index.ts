export * from "./patch/index.js";
export * from "./emit/index.js";
export * from "./snippet/index.js";
export * from "./wasm/index.js";
