// Every test of the catalogue in both modes, on a build from each compiler. `npx runTests` runs them on all.
import { test } from "uvu";
import * as assert from "uvu/assert";
import { suite } from "./support.js";

for (const build of ["gcc", "g++", "gcc_O2_nopie", "clang_O2", "clang++_O2_nopie", "gfortran_O2"]) {
  test(`the catalogue passes on ${build}`, () => {
    const { status, stdout, results } = suite("runTests", ["-mutatee", `*.mutatee_${build}`]);
    assert.is(status, 0, stdout.replace(/.*PASSED\n/g, ""));
    assert.ok(results.length > 0 && results.every(({ verdict }) => verdict === "PASSED"), stdout);
  });
}

for (const build of ["gcc", "clang++_O2_nopie"]) {
  test(`the catalogue passes on rewritten files from ${build}`, () => {
    const { status, stdout, results } = suite("runTests", ["-rewriter", "-mutatee", `*.mutatee_${build}`]);
    assert.is(status, 0, stdout.replace(/.*PASSED\n/g, ""));
    assert.ok(
      results.length > 0 && results.every(({ mode, verdict }) => mode === "rewriter" && verdict === "PASSED"),
      stdout,
    );
  });
}

test.run();
