// The catalogue. Each export is a test, under the name that it is exported by.
export * from "./test1/calls.js";
export * from "./test1/expressions.js";
export * from "./test1/placement.js";
export * from "./test2/errors.js";
