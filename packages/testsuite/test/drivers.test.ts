import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { catalogue } from "@bpatch/testsuite";
import { run, scratchFolder } from "test-support";
import { resultsIn, suite } from "./support.js";

test("the guide's flags pick one combination", () => {
  const { status, results } = suite(
    "test_driver",
    "-run test1_13 -mutatee test1.mutatee_g++ -attach".split(" "),
  );
  assert.is(status, 0);
  assert.equal(results, [
    { name: "test1_13", mutatee: "test1.mutatee_g++", mode: "attach", verdict: "PASSED" },
  ]);
});

test("globs, -j, -junit, -logfile and -list", () => {
  const [junit, log] = ["junit.xml", "log"].map((name) => join(scratchFolder(), name));
  const picks = ["-run", "test1_[1-3]", "-mutatee", "*_gcc", "-create"];
  const { results } = suite("test_driver", [...picks, "-j", "2", "-junit", junit, "-logfile", log]);
  assert.equal(results.map(({ name }) => name).sort(), ["test1_1", "test1_2", "test1_3"]);
  assert.is(readFileSync(junit, "utf8").match(/<testcase /g).length, 3);
  assert.match(readFileSync(log, "utf8"), /mutatee: passed/);
  assert.is(
    suite("test_driver", [...picks, "-list"])
      .stdout.trim()
      .split("\n").length,
    3,
  );
});

test("an unknown test or option is an error", () => {
  for (const args of [["-run", "test1_999"], ["-nonsense"]]) {
    const { status, stderr } = suite("test_driver", args);
    assert.is(status, 2);
    assert.match(stderr, /^test_driver: unknown .*\n$/);
  }
});

test("runTests survives a driver that segfaults, aborts or hangs, and ends its mutatees", () => {
  const script = fileURLToPath(new URL("fixtures/unruly.ts", import.meta.url));
  const { status, stdout } = run(process.execPath, [
    "--import",
    "tsx",
    script,
    "-mutatee",
    "*_gcc",
    "-timeout",
    "5",
    "-log",
  ]);
  assert.is(status, 1);
  assert.equal(
    resultsIn(stdout).map(({ verdict }) => verdict),
    ["CRASHED", "CRASHED", "CRASHED", "PASSED"],
  );
  const pids = [...stdout.matchAll(/driver: mutatee (\d+)/g)].map(([, pid]) => pid);
  const isRunning = (pid) =>
    existsSync(`/proc/${pid}`) && !/^State:\s+Z/m.test(readFileSync(`/proc/${pid}/status`, "utf8"));
  assert.equal(pids.map(isRunning), [false, false, false]);
});

test("with insertion disabled, every test that expects a snippet to run fails", () => {
  const active = Object.keys(catalogue).filter((name) => !catalogue[name].passive);
  const picks = ["-run", ...active, "-mutatee", "*_gcc", "test5.mutatee_g++", "*_gfortran", "-create"];
  // Some wait for a snippet that never runs, which is how they fail.
  const { results } = suite("runTests", [...picks, "-no-insertion", "-timeout", "5", "-j", "4"]);
  assert.ok(results.length > 100);
  assert.equal(
    results.filter(({ verdict }) => verdict === "PASSED" || verdict === "SKIPPED"),
    [],
  );
});

test.run();
