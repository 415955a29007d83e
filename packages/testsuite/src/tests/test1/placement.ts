import assert from "node:assert/strict";
import { BPatch_callAfter, BPatch_callBefore, BPatch_firstSnippet, BPatch_lastSnippet } from "bpatch";
import { times, type Test } from "../../harness/index.js";
import { program } from "./program.js";

export const test1_10: Test = {
  summary: "firstSnippet and lastSnippet order the snippets of one point",
  program,
  run(t) {
    const m = t.start();
    const point = m.entry("note_body");
    m.app.insertSnippet(m.call("note", "first"), point);
    m.app.insertSnippet(m.call("note", "second"), point, BPatch_callBefore, BPatch_firstSnippet);
    m.app.insertSnippet(m.call("note", "third"), point, BPatch_callBefore, BPatch_lastSnippet);
  },
};

export const test1_11: Test = {
  summary: "snippets at entry, before and after a call, and at exit each see their own moment",
  program,
  run(t) {
    const m = t.start();
    const site = m.callSite("advance_stages", "advance_stage");
    m.app.insertSnippet(m.call("note_stage", "entry"), m.entry("advance_stages"));
    m.app.insertSnippet(m.call("note_stage", "before"), site, BPatch_callBefore);
    m.app.insertSnippet(m.call("note_stage", "after"), site, BPatch_callAfter);
    m.app.insertSnippet(m.call("note_stage", "exit"), m.exits("advance_stages"));
  },
};

export const test1_12: Test = {
  summary: "the heap serves thousands of blocks, and a deleted snippet runs no more",
  program,
  rewritable: false,
  run(t) {
    const m = t.start();
    const size = 3000;
    const blocks = times(2000, () => m.app.malloc(size));
    const starts = blocks.map((block) => block.getBaseAddr()).sort((a, b) => Number(a - b));
    assert.ok(starts.every((start, index) => index === 0 || start - starts[index - 1] >= size));
    const [kept, ...others] = blocks;
    for (const block of others) m.app.free(block);

    const handle = m.app.insertSnippet(m.call("note", "snippet"), m.entry("note_body"));
    m.runToStop();
    assert.equal(m.app.deleteSnippet(handle), true);
    m.app.free(kept);
    t.declined(() => m.app.deleteSnippet(null));
  },
};
