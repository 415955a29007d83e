import assert from "node:assert/strict";
import { namesOf, type Test } from "../../harness/index.js";
import { program } from "./program.js";

export const test_reloc: Test = {
  summary: "a program still computes correctly once all of its functions have been moved",
  program,
  passive: true,
  run(t) {
    const m = t.start();
    const moved = m.function("relocated_sum");
    const functions = m.image
      .getModules()
      .filter((module) => !module.isSharedLib())
      .flatMap((module) => module.getProcedures());
    assert.ok(["_start", "main", "relocated_sum"].every((name) => namesOf(functions).includes(name)));
    const firstBytes = () => m.app.createVariable("code", moved.getBaseAddr()).readValue(16);
    const before = firstBytes();
    assert.equal(m.app.beginInsertionSet(), true);
    for (const fn of functions) assert.equal(fn.relocateFunction(), true);
    assert.equal(m.app.finalizeInsertionSet(true), true);
    assert.notDeepEqual(firstBytes(), before);
  },
};
