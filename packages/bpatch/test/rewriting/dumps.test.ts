import { existsSync } from "node:fs";
import { join } from "node:path";
import { compile, output } from "test-support";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { c } from "../../src/index.js";
import { behaviour, bpatch, complaints, create, entryOf, fixture, folder, functionOf } from "./support.js";

const library = compile(fixture("library.c"), ["-O2", "-g", "-shared", "-fPIC"], { name: "libsample.so" });

test.after.each(() => bpatch.getProcesses().forEach((app) => app.dispose()));

for (const flags of [["-pie"], ["-no-pie", "-fPIC"]]) {
  test(`a dumped image has the snippets, values and libraries of its process, with ${flags[0]}`, () => {
    const app = create(compile(fixture("user.c"), ["-O0", "-g", ...flags]));
    const [thread] = app.getThreads();
    thread.enableDumpPatchedImage();
    assert.ok(app.loadLibrary(library, true));
    const [text, pointer] = [app.malloc(16), app.malloc("char *")];
    assert.ok(text.writeValue("saved") && pointer.writeValue(text.getBaseAddr()));
    const withOrWithoutSize = flags[0] === "-pie" ? [true] : [4, true];
    assert.ok(
      app
        .getImage()
        .findVariable("setting")
        .writeValue(4, ...withOrWithoutSize),
    );
    app.insertSnippet(c`library_say(${pointer}); setting += strlen("abc")`, entryOf(app, "main"));
    app.insertSnippet(c`printf("n %d\n", n)`, functionOf(app, "wrapper").findPoint("subroutine"));
    app.insertSnippet(c`arg0 += setting`, entryOf(app, "hidden"));
    app.deleteSnippet(app.insertSnippet(c`puts("deleted")`, entryOf(app, "main")));
    assert.ok(app.wrapFunction(functionOf(app, "twice"), functionOf(app, "wrapper"), "original_twice"));
    const path = join(folder, `dumped${flags[0]}`);
    assert.ok(thread.dumpPatchedImage(path));
    assert.equal(behaviour(path), { status: 0, stdout: "said saved\nn 7\ntwice 1014\nadd 23\n", stderr: "" });
  });
}

test("an image is refused if it would need a library that was not loaded with reload", () => {
  const app = create(compile(fixture("user.c"), ["-O2", "-g"]));
  assert.ok(app.loadLibrary(library));
  app.insertSnippet(c`library_say("hello")`, entryOf(app, "main"));
  const path = join(folder, "refused");
  assert.match(
    complaints(() => assert.not(app.dumpPatchedImage(path))),
    /libsample.so, which was not loaded with reload/,
  );
  assert.not(existsSync(path));
});

test("a core has each thread's registers where the C library's structures put them", () => {
  const app = create(compile(fixture("waiting.c"), ["-O1", "-g", "-pthread", "-pie"]));
  app.continueExecution();
  while (!app.isStopped()) assert.ok(bpatch.waitForStatusChange());
  const path = join(folder, "core");
  assert.ok(app.dumpCore(path, false));
  const address = String(app.getImage().findVariable("answer").getBaseAddr());
  const lines = output(compile(fixture("core-reader.c")), [path, address]).split("\n");
  assert.ok(
    lines.includes(`process ${app.getPid()} waiting`) && lines.includes("word 4242"),
    lines.join("\n"),
  );
  for (const thread of app.getThreads()) {
    const registers = lines
      .find((line) => line.startsWith(`thread ${thread.getLWP()} `))
      .split(" ")
      .slice(2);
    assert.ok(registers.includes(String(thread.getCallStack()[0].getPC())));
  }
});

test.run();
