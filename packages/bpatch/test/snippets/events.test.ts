import { readFileSync } from "node:fs";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { BPatch_eventExpr, BPatch_paramExpr } from "bpatch";
import { compile } from "test-support";
import { withMutatee } from "../mutatees.js";

const program = () => compile(new URL("fixtures/requests.c", import.meta.url), ["-g", "-O2", "-pthread"]);

/** Checks that each thread's events are whole and in order, and counts them. */
function listen({ app, entry }) {
  const [latest, counts] = [[-1n, -1n, -1n, -1n], new Map()];
  const event = new BPatch_eventExpr(
    ([thread, number, half], point) => {
      assert.ok(number > latest[thread] && half === Number(number) / 2);
      latest[thread] = number;
      const { space } = point.getFunction();
      counts.set(space, (counts.get(space) ?? 0) + 1);
    },
    [0, 1, 2].map((index) => new BPatch_paramExpr(index)),
  );
  app.insertSnippet(event, entry("tick"));
  return { event, counts };
}

test("every event of four threads arrives, in order", () => {
  withMutatee(
    program(),
    (m) => {
      const { event, counts } = listen(m);
      m.finish();
      assert.equal([counts.get(m.app), event.getDropped()], [80_000, 0]);
    },
    ["20000"],
  );
});

test("a reader that is busy stops no thread, and learns how many were dropped", () => {
  withMutatee(
    program(),
    (m) => {
      const { event, counts } = listen(m);
      m.app.continueExecution();
      const isWorking = () => {
        try {
          return !/^State:\s+Z/m.test(readFileSync(`/proc/${m.app.getPid()}/status`, "utf8"));
        } catch {
          return false;
        }
      };
      while (isWorking()) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 5);
      while (!m.app.isTerminated()) m.bpatch.waitForStatusChange();
      assert.ok(event.getDropped() > 0);
      assert.is(counts.get(m.app) + event.getDropped(), 400_000);
    },
    ["100000"],
  );
});

test("a followed child's events come with its own point, and none twice", () => {
  withMutatee(
    program(),
    (m) => {
      const { counts } = listen(m);
      m.bpatch.registerPostForkCallback(() => {});
      m.finish();
      assert.equal([...counts.values()], [100, 100]);
    },
    ["100", "fork"],
  );
});

test.run();
