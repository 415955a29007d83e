export * from "./patch/index.js";
export * from "./emit/index.js";
export * from "./snippet/index.js";
