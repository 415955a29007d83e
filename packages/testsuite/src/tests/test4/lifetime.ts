import assert from "node:assert/strict";
import { ExitedNormally } from "bpatch";
import { found, type Mutatee, type Test, type TestContext } from "../../harness/index.js";
import { program } from "./program.js";

const common = { program, mode: "create" } as const;
const statusOf = ({ pid }: Mutatee) => (pid % 100) + 2;

function makeChoose(m: Mutatee, value: number): void {
  m.app.insertSnippet(m.call("choose", value), m.exits("after_event"));
}

/** Gives what finishes the parent and its one child, each with its own status. */
function followChild(t: TestContext, parent: Mutatee, onFork: (child: Mutatee) => void): () => void {
  let child: Mutatee | undefined;
  t.bpatch.registerPostForkCallback((parentThread, childThread) => {
    assert.equal(parentThread.getProcess(), parent.app);
    onFork((child = t.adopt(childThread.getProcess())));
  });
  return () => {
    parent.finish(statusOf(parent));
    const forked = found(child, "child");
    forked.finish(statusOf(forked));
  };
}

export const test4_1: Test = {
  ...common,
  summary: "the exit callback sees the exit code and the program's last write",
  passive: true,
  run(t) {
    const m = t.start();
    const seen: unknown[] = [];
    t.bpatch.registerExitCallback((thread, type) => {
      const app = thread.getProcess();
      seen.push([type, app.isTerminated(), app.getExitCode(), m.variable("last_word").readValue()]);
    });
    m.finish(statusOf(m));
    assert.deepEqual(seen, [[ExitedNormally, true, statusOf(m), 41]]);
  },
};

export const test4_2: Test = {
  ...common,
  summary: "parent and child wait for the post-fork callback, which gives each its own snippet",
  run(t) {
    const m = t.start();
    followChild(t, m, (child) => {
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 50);
      for (const side of [m, child]) assert.equal(side.variable("last_word").readValue(), 0);
      makeChoose(m, 1);
      makeChoose(child, 2);
    })();
  },
};

export const test4_3: Test = {
  ...common,
  summary: "the exec callback instruments the new image",
  run(t) {
    const m = t.start();
    const before = m.image;
    t.bpatch.registerExecCallback((thread) => {
      assert.equal(thread.getProcess(), m.app);
      assert.notEqual(m.image, before);
      makeChoose(m, 3);
    });
    m.finish(statusOf(m));
  },
};

export const test4_4: Test = {
  ...common,
  summary: "the parent is instrumented at the fork, and the child at its exec",
  run(t) {
    const m = t.start();
    followChild(t, m, (child) => {
      makeChoose(m, 1);
      t.bpatch.registerExecCallback((thread) => {
        assert.equal(thread.getProcess(), child.app);
        makeChoose(child, 3);
      });
    })();
  },
};
