import assert from "node:assert/strict";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { ExitedViaSignal } from "bpatch";
import { assign, type Mutatee, type Test, times } from "../../harness/index.js";
import { program } from "./program.js";

const COUNT = 4;
const common = { program, mode: "create", passive: true } as const;

function continueAll(mutatees: readonly Mutatee[]): void {
  for (const { app } of mutatees) assert.equal(app.continueExecution(), true);
}

export const test3_1: Test = {
  ...common,
  summary: "several running mutatees are terminated, each at once",
  run(t) {
    const mutatees = times(COUNT, () => t.start({ scenario: "endless" }));
    continueAll(mutatees);
    for (const [index, m] of mutatees.entries()) {
      m.terminate();
      assert.equal(m.app.terminationStatus(), ExitedViaSignal);
      assert.equal(mutatees.filter(({ app }) => app.isTerminated()).length, index + 1);
    }
  },
};

export const test3_2: Test = {
  ...common,
  summary: "the exits of several mutatees that run together are all noticed",
  run(t) {
    const mutatees = times(COUNT, (index) => t.start({ scenario: "brief", args: [String(10 + index)] }));
    continueAll(mutatees);
    t.waitUntil(() => mutatees.every(({ app }) => app.isTerminated()));
    mutatees.forEach((m, index) => m.finish(10 + index));
  },
};

export const test3_3: Test = {
  ...common,
  summary: "each of several mutatees runs its own snippets",
  passive: false,
  run(t) {
    const files = times(COUNT, (index) => join(t.setting.folder, `result-${index}`));
    const mutatees = files.map((file) => t.start({ args: [file] }));
    mutatees.forEach((m, index) => {
      m.app.insertSnippet(assign(m.variable("own_value"), index + 1), m.entry("before_writing"));
      m.app.insertSnippet(m.call("record_sum", 100, index), m.entry("before_writing"));
    });
    continueAll(mutatees);
    for (const m of mutatees) m.finish();
    files.forEach((file, index) => assert.equal(readFileSync(file, "utf8"), `${index + 1} ${100 + index}`));
  },
};

export const test3_4: Test = {
  ...common,
  summary: "mutatees are created and awaited one after another",
  run(t) {
    times(COUNT, (index) => t.start({ scenario: "brief", args: [String(index)] }).finish(index));
  },
};

export const test3_5: Test = {
  ...common,
  summary: "mutatees that abort one after another are all noticed",
  run(t) {
    times(COUNT, () => t.start({ scenario: "aborting" }).finishBySignal("SIGABRT"));
  },
};

export const test3_6: Test = {
  ...common,
  summary: "attached processes that are terminated leave not even a zombie",
  async run(t) {
    const mutatees = times(COUNT, () => t.start({ scenario: "endless", mode: "attach" }));
    continueAll(mutatees);
    for (const m of mutatees) m.terminate();
    // They are Node's children, so its own loop collects them.
    while (mutatees.some(({ pid }) => existsSync(`/proc/${pid}`))) {
      assert.ok(!t.overdue, "a process is left");
      await sleep(1);
    }
  },
};

export const test3_7: Test = {
  ...common,
  summary: "hundreds of oneTimeCodeAsync calls over several mutatees each give one callback, in order",
  passive: false,
  run(t) {
    const each = 100;
    const mutatees = times(COUNT, () => t.start({ scenario: "endless" }));
    continueAll(mutatees);
    t.pollUntil(() => mutatees.every(({ pid }) => t.transcript.has("started", pid)));
    const results = mutatees.map((): unknown[] => []);
    t.bpatch.registerOneTimeCodeCallback<number>((thread, index, value) => {
      assert.equal(thread.getProcess(), mutatees[index].app);
      results[index].push(value);
    });
    mutatees.forEach((m, index) => {
      assert.equal(m.app.stopExecution(), true);
      times(each, () => assert.equal(m.app.oneTimeCodeAsync(m.call("serve_request"), index), true));
      assert.equal(m.variable("requests_served").readValue(), 0);
    });
    continueAll(mutatees);
    t.waitUntil(() => results.flat().length >= each * COUNT);
    for (const values of results)
      assert.deepEqual(
        values,
        times(each, (index) => index + 1),
      );
    for (const m of mutatees) m.terminate();
  },
};
