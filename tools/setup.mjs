// Makes a fresh clone ready to run. With --system it also installs the Debian packages that the tests use.
import { installSystemPackages } from "./system-packages.mjs";
import { isStale, runStep } from "./workspace.mjs";

if (isStale("node_modules/.package-lock.json", ["package-lock.json"])) {
  runStep("npm", ["ci", "--include=dev", "--no-audit", "--no-fund"]);
}
await import("./build.mjs");
if (process.argv.includes("--system")) installSystemPackages();
