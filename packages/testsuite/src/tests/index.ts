// The catalogue. Each export is a test, under the name that it is exported by.
export * from "./test1/calls.js";
export * from "./test1/expressions.js";
export * from "./test1/placement.js";
export * from "./test2/errors.js";
export * from "./snippets/changes.js";
export * from "./snippets/values.js";
export * from "./test1/changes.js";
export * from "./test1/control.js";
export { test1_29, test1_30, test1_39, test1_41 } from "./test1/structure.js";
export * from "./test1/variables.js";
export * from "./test1F/fortran.js";
export * from "./test5/classes.js";
