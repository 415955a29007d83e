import assert from "node:assert/strict";
import {
  type BPatch_asyncEventType,
  type BPatch_thread,
  BPatch_threadCreateEvent,
  BPatch_threadDestroyEvent,
} from "bpatch";
import { found, type Mutatee, type Test, type TestContext } from "../../harness/index.js";
import { program } from "./program.js";

const WORKERS = 8;

const sorted = <T>(items: readonly T[]) => items.map(String).sort();
const tidsOf = (threads: readonly BPatch_thread[]) => sorted(threads.map((thread) => thread.getTid()));
const workerIds = (m: Mutatee) => m.variable("workers").readValue() as bigint[];
const release = (m: Mutatee) => assert.equal(m.variable("workers_released").writeValue(1), true);

/** A list that grows by each thread that has the event. */
function record(t: TestContext, event: BPatch_asyncEventType): BPatch_thread[] {
  const threads: BPatch_thread[] = [];
  assert.equal(
    t.bpatch.registerThreadEventCallback(event, (_app, thread) => threads.push(thread)),
    true,
  );
  return threads;
}

export const test_thread_1: Test = {
  summary: "the lock of bpatch.h keeps threads apart, and tells of one that can never be taken",
  program,
  mode: "create",
  passive: true,
  run: (t) => t.start().finish(),
};

export const test_thread_2: Test = {
  summary: "each new thread is reported with its pthread id and its first function",
  program,
  mode: "create",
  passive: true,
  run(t) {
    const m = t.start({ scenario: "held_workers" });
    const created = record(t, BPatch_threadCreateEvent);
    m.app.continueExecution();
    t.pollUntil(() => created.length === WORKERS);
    assert.equal(m.app.getThreads().length, WORKERS + 1);
    for (const thread of created) assert.equal(thread.getInitialFunction(), m.function("waiting_worker"));
    m.app.stopExecution();
    release(m);
    m.runToStop();
    assert.deepEqual(tidsOf(created), sorted(workerIds(m)));
    assert.equal(m.app.getThreads().length, 1);
  },
};

export const test_thread_3: Test = {
  summary: "threads that end at once are all reported",
  program,
  mode: "create",
  passive: true,
  run(t) {
    const m = t.start();
    const created = record(t, BPatch_threadCreateEvent);
    m.runToStop();
    assert.deepEqual(tidsOf(created), sorted(workerIds(m)));
  },
};

export const test_thread_5: Test = {
  summary: "each thread's messages arrive in order",
  program,
  mode: "create",
  run(t) {
    const m = t.start();
    const steps = ["create_lock", "take_lock", "release_lock", "destroy_lock"];
    steps.forEach((name, step) => m.app.insertSnippet(m.call("send_step", step), m.entry(name)));
    const byThread = new Map<bigint, string[]>();
    t.bpatch.registerUserEventCallback((_app, message) => {
      const sender = message.readBigUInt64LE(8);
      byThread.set(sender, [...(byThread.get(sender) ?? []), steps[Number(message.readBigUInt64LE(0))]]);
    });
    m.finish();
    assert.deepEqual([...byThread.values()], Array(WORKERS).fill(steps));
  },
};

export const test_thread_6: Test = {
  summary: "every thread is seen once, with ids of its own, and then destroyed once",
  program,
  passive: true,
  run(t) {
    const m = t.start();
    const existing = m.app.getThreads();
    const created = record(t, BPatch_threadCreateEvent);
    const destroyed = record(t, BPatch_threadDestroyEvent);
    m.runToStop();
    const all = [...existing, ...created];
    assert.deepEqual(
      all.filter((thread) => thread.isDeadOnArrival()),
      [],
    );
    assert.deepEqual(
      sorted(all.map((thread) => thread.getBPatchID())),
      sorted([...Array(WORKERS + 1).keys()]),
    );
    assert.equal(new Set(tidsOf(all)).size, WORKERS + 1);
    assert.equal(existing[0].getInitialFunction(), m.function("main"));

    release(m);
    m.finish();
    assert.equal(destroyed.length, all.length);
    assert.ok(all.every((thread) => destroyed.includes(thread)));
  },
};

export const test_thread_7: Test = {
  summary: "each thread has a recursion guard of its own",
  program,
  run(t) {
    const m = t.start();
    for (const name of ["recurse", "probe", "probe_helper"])
      m.app.insertSnippet(m.call("probe"), m.entry(name));
  },
};

export const test_thread_8: Test = {
  summary: "one-time code runs on the chosen thread, waited for or not",
  program,
  run(t) {
    const m = t.start();
    m.runToStop();
    const visits = workerIds(m).map((id, number) => ({
      thread: found(m.app.getThread(id), `thread ${number}`),
      snippet: m.call("visit", number, id),
    }));
    const finished: boolean[] = [];
    t.bpatch.registerOneTimeCodeCallback((thread, chosen) => finished.push(thread === chosen));
    m.app.continueExecution();
    for (const { thread, snippet } of visits) assert.equal(thread.oneTimeCodeAsync(snippet, thread), true);
    t.waitUntil(() => finished.length === WORKERS);
    assert.ok(finished.every(Boolean));

    m.app.stopExecution();
    for (const { thread, snippet } of visits) thread.oneTimeCode(snippet);
    release(m);
  },
};
