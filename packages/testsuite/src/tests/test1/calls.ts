import assert from "node:assert/strict";
import { BPatch_constExpr, BPatch_nullExpr, BPatch_retExpr } from "bpatch";
import { assign, param, plus, times, type Operand, type Test } from "../../harness/index.js";
import { program } from "./program.js";

export const test1_1: Test = {
  summary: "a call with no arguments runs before the function's body",
  program,
  run(t) {
    const m = t.start();
    m.app.insertSnippet(m.call("take_nothing"), m.entry("note_body"));
  },
};

export const test1_2: Test = {
  summary: "a call passes two ints, a string and a full-width pointer",
  program,
  run(t) {
    const m = t.start();
    const bits = 8 * t.setting.build.target.wordSize;
    const pointer = new BPatch_constExpr(BigInt.asUintN(bits, 0x1122_3344_d566_7788n), "void *");
    const constants = [1, -2, "a string, copied"].map((value) => new BPatch_constExpr(value));
    m.app.insertSnippet(m.call("take_constants", ...constants, pointer), m.entry("note_body"));
  },
};

export const test1_3: Test = {
  summary: "a call passes a global and an allocated int, which a later insertion sets first",
  program,
  run(t) {
    const m = t.start();
    const allocated = m.app.malloc(m.type("int"));
    m.app.insertSnippet(m.call("take_two", m.variable("passed_global"), allocated), m.entry("note_body"));
    m.app.insertSnippet(assign(allocated, 32), m.entry("note_body"));
    m.finish();
    assert.equal(allocated.readValue(), t.setting.mode === "rewriter" ? 0 : 32);
  },
};

export const test1_8: Test = {
  summary: "a balanced sum of eight constants spares ten parameters",
  program,
  run(t) {
    const m = t.start();
    const sum = (low: number, count: number): Operand =>
      count === 1 ? 1 << low : plus(sum(low, count / 2), sum(low + count / 2, count / 2));
    m.app.insertSnippet(assign(m.variable("balanced_sum"), sum(0, 8)), m.entry("take_ten"));
  },
};

export const test1_9: Test = {
  summary: "a call with five arguments spares ten parameters",
  program,
  run(t) {
    const m = t.start();
    m.app.insertSnippet(m.call("take_five", 91, 92, 93, 94, 95), m.entry("take_ten"));
  },
};

export const test1_13: Test = {
  summary: "paramExpr and retExpr see the values and leave them as they were",
  program,
  run(t) {
    const m = t.start();
    m.app.insertSnippet(m.call("take_five", ...times(5, param)), m.entry("take_ten"));
    m.app.insertSnippet(new BPatch_nullExpr(), m.entry("take_ten"));
    m.app.insertSnippet(m.call("take_two", new BPatch_retExpr(), 0), m.exits("triple"));
  },
};
