import assert from "node:assert/strict";
import { BPatch_frameSignal, BPatch_frameTrampoline, type BPatch_frame } from "bpatch";
import { type Mutatee, only, type Test, type TestContext } from "../../harness/index.js";
import { program } from "./program.js";

const common = { program, mode: "create" } as const;

function label(frame: BPatch_frame): string {
  if (frame.getFrameType() === BPatch_frameSignal) return "(signal)";
  return frame.getFrameType() === BPatch_frameTrampoline
    ? "(trampoline)"
    : String(frame.findFunction()?.getName());
}

/** Runs to the next stop, where the frames from `halt` out to the chain of callers must be these. */
function expectStack(t: TestContext, m: Mutatee, ...innermost: string[]): void {
  m.runToStop();
  const labels = only(m.app.getThreads(), "thread").getCallStack().map(label);
  t.log(labels.join(" < "));
  const expected = [
    "stop_self",
    "halt",
    ...innermost,
    "inner",
    "middle",
    "outer",
    `${t.setting.name}_mutatee`,
    "main",
  ];
  const first = labels.indexOf("stop_self");
  assert.deepEqual(labels.slice(first, first + expected.length), expected);
  assert.equal(labels.at(-1), t.setting.build.target.outermostFunction ?? "_start");
}

export const test_stack_1: Test = {
  ...common,
  summary: "a stack of plain calls is walked",
  passive: true,
  run: (t) => expectStack(t, t.start()),
};

export const test_stack_2: Test = {
  ...common,
  summary: "a stack is walked through a signal handler",
  passive: true,
  run: (t) => expectStack(t, t.start(), "on_timer", "(signal)", "spin"),
};

export const test_stack_3: Test = {
  ...common,
  summary: "a stack is walked through snippets at an entry, a call site and an exit",
  run(t) {
    t.bpatch.setInstrStackFrames(true);
    const m = t.start();
    const places = [
      [m.entry("instrumented")],
      [m.callSite("instrumented", "callee")],
      m.exits("instrumented"),
    ];
    for (const points of places) m.app.insertSnippet(m.call("halt"), points);
    places.forEach(() => expectStack(t, m, "(trampoline)", "instrumented"));
  },
};

export const test_stack_4: Test = {
  ...common,
  summary: "a stack is walked through a snippet in a signal handler",
  run(t) {
    t.bpatch.setInstrStackFrames(true);
    const m = t.start();
    m.app.insertSnippet(m.call("halt"), m.entry("on_timer"));
    expectStack(t, m, "(trampoline)", "on_timer", "(signal)", "spin");
  },
};
