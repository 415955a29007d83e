import assert from "node:assert/strict";
import {
  BPatch_arithExpr,
  BPatch_divide,
  BPatch_eq,
  BPatch_gt,
  BPatch_ifExpr,
  BPatch_lt,
  BPatch_times,
  BPatch_whileExpr,
} from "bpatch";
import {
  addTo,
  assign,
  compare,
  element,
  only,
  param,
  sequence,
  type Test,
  type TestContext,
  times,
} from "../../harness/index.js";
import { program } from "./program.js";

export const test1_15: Test = {
  summary: "whileExpr counts up, doubles, counts down and halves, and tests before its body",
  program,
  run(t) {
    const m = t.start();
    const [up, doubled, down, halved, never] = times(5, (index) =>
      element(m.variable("loop_results"), index),
    );
    const loops = [
      new BPatch_whileExpr(compare(up, BPatch_lt, 10), addTo(up)),
      new BPatch_whileExpr(
        compare(doubled, BPatch_lt, 100),
        assign(doubled, new BPatch_arithExpr(BPatch_times, doubled, 2)),
      ),
      new BPatch_whileExpr(compare(down, BPatch_gt, 0), addTo(down, -1)),
      new BPatch_whileExpr(
        compare(halved, BPatch_gt, 10),
        assign(halved, new BPatch_arithExpr(BPatch_divide, halved, 2)),
      ),
      new BPatch_whileExpr(compare(never, BPatch_eq, 0), assign(never, 99)),
    ];
    m.app.insertSnippet(sequence(...loops), m.entry("evaluate"));
  },
};

export const test1_16: Test = {
  summary: "ifExpr runs one arm only, however long the arms are",
  program,
  run(t) {
    const m = t.start();
    const cases: [holds: boolean, thenLength: number, elseLength: number][] = [
      [true, 1, 1],
      [false, 1, 1],
      [false, 1000, 1],
      [false, 1, 1000],
      [false, 1000, 1000],
    ];
    const branches = cases.map(([holds, thenLength, elseLength], index) => {
      const result = element(m.variable("arm_results"), index);
      const arm = (length: number, step: number) => sequence(...times(length, () => addTo(result, step)));
      return new BPatch_ifExpr(
        compare(result, BPatch_eq, holds ? 0 : 1),
        arm(thenLength, 1),
        arm(elseLength, 2),
      );
    });
    m.app.insertSnippet(sequence(...branches), m.entry("evaluate"));
  },
};

export const test1_17: Test = {
  summary: "calls at exits leave the functions' own results alone",
  program,
  run(t) {
    const m = t.start();
    m.app.insertSnippet(m.call("hungry", 3, 5), m.exits("either_exit"));
    m.app.insertSnippet(m.call("hungry", 7, 9), only(m.exits("only_exit"), "exit"));
  },
};

export const test1_18: Test = {
  summary: "readValue sees a global's initialiser, and the mutatee sees what writeValue wrote",
  program,
  passive: true,
  run(t) {
    const variable = t.start().variable("initialised_global");
    assert.equal(variable.readValue(), 42);
    assert.equal(variable.writeValue(17), true);
  },
};

export const test1_19: Test = {
  summary: "oneTimeCode and oneTimeCodeAsync act before the mutatee goes on",
  program,
  rewritable: false,
  run(t) {
    const m = t.start();
    const heard: unknown[] = [];
    t.bpatch.registerOneTimeCodeCallback((_, data) => heard.push(data));
    m.runToStop();
    m.app.oneTimeCode(m.call("note", "now"));
    m.runToStop();
    assert.equal(m.app.oneTimeCodeAsync(m.call("note", "soon"), "the user's data"), true);
    m.finish();
    assert.deepEqual(heard, ["the user's data"]);
  },
};

function nestSnippets(t: TestContext, isRecursive: boolean): void {
  const m = t.start();
  t.bpatch.setTrampRecursive(isRecursive);
  m.app.insertSnippet(m.call("call_middle"), m.entry("note_body"));
  m.app.insertSnippet(m.call("note", "entry"), m.entry("call_middle"));
  m.app.insertSnippet(m.call("note", "exit"), m.exits("call_middle"));
}

export const test1_31: Test = {
  summary: "snippets do not run inside another snippet's call",
  program,
  run: (t) => nestSnippets(t, false),
};

export const test1_32: Test = {
  summary: "they do after setTrampRecursive(true)",
  program,
  run: (t) => nestSnippets(t, true),
};

export const test1_36: Test = {
  summary: "paramExpr sees ten arguments at a call site, and calls into libc are named",
  program,
  run(t) {
    const m = t.start();
    const copies = times(10, (index) => assign(element(m.variable("captured"), index), param(index)));
    m.app.insertSnippet(sequence(...copies), m.callSite("call_ten_and_libc", "take_ten"));
    const callees = m.callSites("call_ten_and_libc").map((site) => site.getCalledFunction());
    const inLibc = callees.filter((callee) => callee?.libraryName()?.startsWith("libc."));
    assert.deepEqual(
      inLibc.map((callee) => callee?.getName()),
      ["getppid", "getpid", "unsetenv"],
    );
  },
};

export const test1_40: Test = {
  summary: "monitorCalls passes each target, and the site, to a function of the mutatee",
  program,
  run(t) {
    const m = t.start();
    const site = only(
      m.callSites("dispatch").filter((each) => each.isDynamic()),
      "dynamic call",
    );
    m.variable("monitored_site").writeValue(site.getAddress());
    site.monitorCalls(m.function("monitor"));
    t.refused(
      () => m.callSite("dispatch", "evaluate").monitorCalls(m.function("monitor")),
      /no call through a pointer/,
    );
  },
};
