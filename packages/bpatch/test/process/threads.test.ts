import { constants } from "node:os";
import { until } from "test-support";
import { test } from "uvu";
import * as assert from "uvu/assert";
import {
  BPatch_arithExpr,
  BPatch_paramExpr,
  BPatch_stopThreadExpr,
  type BPatch_thread,
  BPatch_threadIndex,
  BPatch_tidExpr,
} from "../../src/index.js";
import { buildSubject, count, entryOf, functionOf, globalOf, hasMusl, long, withMutator } from "./support.js";

test(
  "1,000 live threads each have their own ids, which snippets see too",
  withMutator((bpatch) => {
    const app = bpatch.create("crowd", "1000");
    const tids = app.malloc(bpatch.createArray("tids", "unsigned long", 0, 1000));
    const own = new BPatch_arithExpr("ref", tids, new BPatch_threadIndex());
    app.insertSnippet(new BPatch_arithExpr("assign", own, new BPatch_tidExpr(app)), entryOf(app, "work"));
    bpatch.runToStop(app);
    const [main, ...workers] = app.getThreads();
    assert.equal([main.getBPatchID(), main.getLWP()], [0, app.getPid()]);
    assert.equal(
      workers.map((thread) => thread.getBPatchID()),
      Array.from({ length: 1000 }, (_, index) => index + 1),
    );
    assert.equal(
      workers.map((thread) => thread.getTid()),
      (tids.readValue() as bigint[]).slice(1).map(BigInt),
    );
    assert.is(app.getThread(workers[500].getTid()), workers[500]);
    assert.is(workers[999].oneTimeCode(new BPatch_threadIndex()), 1000);
    assert.is(bpatch.finish(app), 0);
  }),
);

test(
  "none of 4,000 short threads is missed, and their indexes are reused",
  withMutator((bpatch) => {
    const app = bpatch.create("procession", "4000");
    const calls = count(app, "work");
    const live = new Set<BPatch_thread>(app.getThreads());
    let [created, highest] = [0, 0];
    bpatch.registerThreadEventCallback("threadCreateEvent", (_app, thread) => {
      live.add(thread);
      created++;
      highest = Math.max(highest, thread.getBPatchID());
    });
    bpatch.registerThreadEventCallback("threadDestroyEvent", (_app, thread) =>
      assert.ok(live.delete(thread)),
    );
    assert.is(bpatch.finish(app), 0);
    assert.equal([created, live.size, calls.readValue()], [4000, 0, 4000n]);
    assert.ok(highest <= 4);
  }),
);

for (const [library, compiler] of [["glibc", "gcc"], ...(hasMusl ? [["musl", "musl-gcc"]] : [])]) {
  test(
    `a thread of ${library} knows its first function and its stack`,
    withMutator((bpatch) => {
      const app = bpatch.createFrom(buildSubject([], compiler), "crowd", "2");
      bpatch.runToStop(app);
      const threads = app.getThreads();
      assert.equal(
        threads.map((thread) => thread.getInitialFunction()?.getName()),
        ["main", "meet_twice", "meet_twice"],
      );
      for (const thread of threads) {
        const depth = thread.getStackTopAddr() - thread.getCallStack()[0].getFP();
        assert.ok(depth > 0 && depth < 1 << 17, `${depth} bytes are in use`);
      }
      assert.is(bpatch.finish(app), 0);
    }),
  );
}

test(
  "stopThreadExpr holds only its own thread",
  withMutator((bpatch) => {
    const app = bpatch.create("with_spinner");
    const seen: unknown[] = [];
    const [point] = entryOf(app, "work");
    const onStop = (at: unknown, value: unknown) => {
      const before = globalOf(app, "counter").readValue();
      until(() => globalOf(app, "counter").readValue() !== before);
      seen.push(at === point, value, globalOf(app, "is_over").readValue());
    };
    app.insertSnippet(new BPatch_stopThreadExpr(onStop, new BPatch_paramExpr(0)), point);
    assert.is(bpatch.finish(app), 0);
    assert.equal(seen, [true, long(42), 0]);
  }),
);

test(
  "a crash in a worker is the process's end, and its memory can still be read",
  withMutator((bpatch) => {
    const app = bpatch.create("worker_crashes");
    const calls = count(app, "work");
    const seen: unknown[] = [];
    bpatch.registerExitCallback((_thread, type) =>
      seen.push(type, app.canRunCode(), globalOf(app, "is_over").readValue()),
    );
    assert.is(bpatch.finish(app), -constants.signals.SIGSEGV);
    assert.equal([seen, calls.readValue()], [["ExitedViaSignal", false, 0], 10n]);
  }),
);

test(
  "a process lives on, and can be instrumented, after its main thread",
  withMutator((bpatch) => {
    const app = bpatch.create("main_exits_first");
    bpatch.runToStop(app);
    assert.equal(
      app.getThreads().map((thread) => thread.getInitialFunction()),
      [functionOf(app, "outlive_main")],
    );
    const calls = count(app, "work");
    assert.equal([bpatch.finish(app), calls.readValue()], [5, 10n]);
  }),
);

test(
  "an exec by a worker leaves one thread and a new image, and old handles fail clearly",
  withMutator((bpatch) => {
    const app = bpatch.create("worker_execs");
    const [oldPoint, oldCalls] = [entryOf(app, "work"), count(app, "work")];
    let calls = oldCalls;
    bpatch.registerExecCallback((thread) => {
      assert.ok(app.getThreads().length === 1 && app.getThreads()[0] === thread);
      assert.equal([thread.getLWP(), thread.getBPatchID(), app.isStopped()], [app.getPid(), 0, true]);
      bpatch.refuses(() => app.insertSnippet(1, oldPoint), /exec/);
      bpatch.refuses(() => oldCalls.readValue(), /exec/);
      calls = count(app, "work");
    });
    assert.equal([bpatch.finish(app), calls.readValue()], [0, 10n]);
  }),
);

test(
  "the deprecated calls of a thread act on its process",
  withMutator((bpatch) => {
    const thread = bpatch.createProcess("sh", ["sh", "-c", "exit 9"]);
    const app = thread.getProcess();
    assert.ok(thread.getImage() === app.getImage() && bpatch.getThreads()[0] === thread);
    const variable = thread.malloc("int");
    thread.deleteSnippet(
      thread.insertSnippet(new BPatch_arithExpr("assign", variable, 1), entryOf(app, "_exit")),
    );
    thread.insertSnippet(new BPatch_arithExpr("assign", variable, 2), entryOf(app, "_exit"));
    assert.ok(thread.isStopped() && thread.continueExecution());
    while (!thread.isTerminated()) bpatch.waitForStatusChange();
    assert.equal([thread.getPid(), thread.getExitCode(), variable.readValue()], [app.getPid(), 9, 2]);
  }),
);

test.run();
