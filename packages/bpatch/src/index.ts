export {};
export * from "./types/index.js";
