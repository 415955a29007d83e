import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { BPatch_breakPointExpr } from "bpatch";
import { namesOf, type Test } from "../../harness/index.js";
import { program } from "./program.js";

export const test2_6: Test = {
  summary: "a library that the mutatee opens appears among the modules",
  program,
  passive: true,
  run(t) {
    const m = t.start({ args: [t.library("plugin")] });
    m.runToStop();
    assert.ok(!namesOf(m.image.getModules()).includes("plugin.so"));
    m.runToStop();
    assert.ok(namesOf(m.image.getModules()).includes("plugin.so"));
  },
};

export const test2_7: Test = {
  summary: "loadLibrary loads and initialises a library, and the image lists it",
  program,
  passive: true,
  run(t) {
    const m = t.start();
    assert.equal(m.app.loadLibrary(t.library("plugin")), true);
    assert.ok(m.image.getObjects().some((object) => object.pathName() === t.library("plugin")));
    assert.equal(m.app.isStopped(), true);
  },
};

export const test2_8: Test = {
  summary: "a breakPointExpr stops the process, which takes a write and goes on",
  program,
  run(t) {
    const m = t.start();
    m.app.insertSnippet(new BPatch_breakPointExpr(), m.entry("read_after_stop"));
    m.runToStop();
    assert.equal(m.variable("written_at_stop").writeValue(28), true);
  },
};

export const test2_12: Test = {
  summary: "an entry point gives its address, and needs no trap",
  program,
  passive: true,
  run(t) {
    const m = t.start({ scenario: "nothing" });
    const entry = m.entry("stop_self");
    assert.equal(entry.getAddress(), m.function("stop_self").getBaseAddr());
    assert.equal(entry.usesTrap_NP(), false);
  },
};

export const test2_13: Test = {
  summary: "loadLibrary fails for a missing file, with error 124 and the loader's reason",
  program,
  passive: true,
  run(t) {
    const m = t.start({ scenario: "nothing" });
    const report = t.declined(() => m.app.loadLibrary(join(t.setting.folder, "missing.so")));
    assert.equal(report.number, 124);
    assert.match(report.message, /missing\.so.*No such file/);
  },
};

export const test2_14: Test = {
  summary: "a process that is killed and disposed of leaves getProcesses",
  program,
  passive: true,
  run(t) {
    const m = t.start({ scenario: "nothing" });
    assert.deepEqual(t.bpatch.getProcesses(), [m.app]);
    m.terminate();
    m.app.dispose();
    assert.deepEqual(t.bpatch.getProcesses(), []);
    assert.ok(!existsSync(`/proc/${m.pid}/fd/1`));
  },
};
