// The catalogue. Each export is a test, under the name that it is exported by.
export * from "./test1/calls.js";
