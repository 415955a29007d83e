export { runTests, testDriver } from "./driver/main.js";
export * from "./harness/index.js";
export * as catalogue from "./tests/index.js";
