import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { BPatch_nullExpr } from "bpatch";
import type { Test } from "../../harness/index.js";
import { program } from "./program.js";

const CORE_TYPE = 4;

export const test2_9: Test = {
  summary: "dumpCore writes a core file that holds the program's memory, and the process goes on",
  program,
  passive: true,
  run(t) {
    const m = t.start({ scenario: "nothing" });
    const [path, text] = [join(t.setting.folder, "core"), "only in the mutatee's memory"];
    assert.equal(m.app.malloc(64).writeValue(text), true);
    assert.equal(m.app.dumpCore(path, false), true);
    const core = readFileSync(path);
    assert.deepEqual([core.toString("latin1", 0, 4), core.readUInt16LE(16)], ["\x7fELF", CORE_TYPE]);
    assert.ok(core.includes(text));
  },
};

export const test2_10: Test = {
  summary: "dumpImage writes the executable with its code as it has been patched",
  program,
  passive: true,
  run(t) {
    const m = t.start({ scenario: "nothing" });
    const path = join(t.setting.folder, "image");
    m.app.insertSnippet(new BPatch_nullExpr(), m.entry("stop_self"));
    assert.equal(m.app.dumpImage(path), true);
    const code = Buffer.from(
      m.app.createVariable("code", m.function("stop_self").getBaseAddr()).readValue(16),
    );
    const [image, original] = [path, t.setting.executable].map((each) => readFileSync(each));
    assert.equal(image.length, original.length);
    assert.deepEqual([image.includes(code), original.includes(code)], [true, false]);
  },
};
