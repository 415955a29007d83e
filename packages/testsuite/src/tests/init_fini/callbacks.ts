import assert from "node:assert/strict";
import { found, type Test } from "../../harness/index.js";
import { program } from "./program.js";

export const init_fini_callback: Test = {
  summary: "snippets run when the executable and a library are initialised and finalised",
  program,
  run(t) {
    const m = t.start();
    assert.equal(m.app.loadLibrary(t.library("companion")), true);
    const objects = m.image.getObjects();
    const library = found(
      objects.find((object) => object.name() === "companion.so"),
      "library",
    );
    for (const [name, object] of Object.entries({ library, executable: objects[0] })) {
      object.insertInitCallback(m.call("announce", `init ${name}`));
      object.insertFiniCallback(m.call("announce", `fini ${name}`));
    }
    m.finish();
    const events = t.transcript.lines().flatMap((line) => /^event: (.*)/.exec(line)?.[1] ?? []);
    assert.deepEqual(events, ["init library", "init executable", "body", "fini executable", "fini library"]);
  },
};
