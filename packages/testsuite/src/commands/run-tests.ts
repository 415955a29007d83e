import { fileURLToPath } from "node:url";
import { runTests } from "../driver/main.js";
import * as catalogue from "../tests/index.js";

const driver = import.meta.url.endsWith(".ts") ? "test-driver.ts" : "test_driver.cjs";

void runTests(catalogue, fileURLToPath(new URL(driver, import.meta.url)));
