import { packageBuild } from "../../tools/package-build.mjs";

export default packageBuild({
  test_driver: "src/commands/test-driver.ts",
  runTests: "src/commands/run-tests.ts",
});
