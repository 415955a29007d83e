import assert from "node:assert/strict";
import { found, namesOf, only, type Test } from "../../harness/index.js";
import { program } from "./program.js";

export const test1_14: Test = {
  summary: "a call is redirected, one removed, and one sent into a library",
  program,
  run(t) {
    const m = t.start();
    assert.equal(m.app.loadLibrary(t.library("first")), true);
    const site = (callee: string) => m.callSite("make_three_calls", callee);
    assert.equal(m.app.replaceFunctionCall(site("redirected"), m.function("substitute")), true);
    assert.equal(m.app.removeFunctionCall(site("removed")), true);
    assert.equal(m.app.replaceFunctionCall(site("sent_to_library"), m.function("first_replacement")), true);
  },
};

export const test1_21: Test = {
  summary: "each library's module finds its own function of a shared name, by regular expression too",
  program,
  passive: true,
  run(t) {
    const m = t.start({ scenario: "idle" });
    const [first, second] = ["first", "second"].map((name) => {
      assert.equal(m.app.loadLibrary(t.library(name)), true);
      return found(m.image.findModule(`${name}.so`), `module ${name}.so`);
    });
    const [one, other] = [first, second].map((module) => only(module.findFunction("same_name"), "same_name"));
    assert.notEqual(one.getBaseAddr(), other.getBaseAddr());
    assert.deepEqual([one.getModule(), other.libraryName()], [first, "second.so"]);
    assert.deepEqual(first.getObject().findFunction("same_name"), [one]);
    assert.deepEqual(namesOf(first.findFunction("^first_.*original$")).sort(), [
      "first_original",
      "first_other_original",
    ]);
    assert.deepEqual(namesOf(second.findFunction("^S[[:alpha:]]+_rep", true, false)), ["second_replacement"]);
  },
};

export const test1_22: Test = {
  summary: "replaceFunction works from and to both the executable and a library",
  program,
  run(t) {
    const m = t.start();
    for (const name of ["first", "second"]) assert.equal(m.app.loadLibrary(t.library(name)), true);
    const pairs = [
      ["own_original", "substitute"],
      ["own_other_original", "first_replacement"],
      ["first_original", "second_replacement"],
      ["first_other_original", "substitute"],
    ];
    for (const [old, next] of pairs)
      assert.equal(m.app.replaceFunction(m.function(old), m.function(next)), true);
  },
};
