// Lists the documented methods that no test calls itself. The test that passes junk to every method does not count.
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { filesUnder, root, runStep } from "../workspace.mjs";

const folder = mkdtempSync(join(tmpdir(), "bpatch-coverage-"));
process.once("exit", () => rmSync(folder, { recursive: true }));
const env = { BPATCH_CALLED_FILE: join(folder, "called") };
const runRecorded = (...args) =>
  runStep(
    process.execPath,
    ["--import", "tsx", "--import", join(import.meta.dirname, "record.ts"), ...args],
    env,
  );

runRecorded(
  "packages/testsuite/src/commands/test-driver.ts",
  "-mutatee",
  "*_gcc",
  "test5.mutatee_g++",
  "*_gfortran",
  "-create",
);
const isWanted = (file) =>
  file.endsWith(".test.ts") && !/\/(commands|engine)\/|misuse|against-gcc/.test(file);
for (const file of filesUnder("packages/bpatch/test").filter(isWanted)) runRecorded(file);

const { classes } = JSON.parse(
  readFileSync(join(root, "packages/bpatch/test/surface/api-surface.json"), "utf8"),
);
const called = new Set(readFileSync(env.BPATCH_CALLED_FILE, "utf8").split("\n"));
const all = Object.entries(classes).flatMap(([type, methods]) =>
  methods.map((method) => `${type}.${method}`),
);
const missed = all.filter((name) => !called.has(name));
console.log(
  [...missed, `${all.length - missed.length} of ${all.length} documented methods are called by tests`].join(
    "\n",
  ),
);
process.exitCode = missed.length > 0 ? 1 : 0;
