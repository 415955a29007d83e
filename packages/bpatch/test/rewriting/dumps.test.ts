import { existsSync, openSync, statSync } from "node:fs";
import { join } from "node:path";
import { compile, run } from "test-support";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { c } from "../../src/index.js";
import { behaviour, bpatch, complaints, entryOf, fixture, folder, functionOf, gdbStacks } from "./support.js";

const library = compile(fixture("library.c"), ["-O2", "-g", "-shared", "-fPIC"], { name: "libsample.so" });
const nowhere = openSync("/dev/null", "w");
const create = (path) => bpatch.processCreate(path, [path], undefined, 0, nowhere, nowhere);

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

test("an image dumped through a thread has the code as it is in memory", () => {
  const program = compile(fixture("user.c"), ["-O0", "-g"]);
  const app = create(program);
  const path = join(folder, "image");
  const firstInstruction = (file) =>
    /<main>:\n.*:\s+(\w+)/.exec(run("objdump", ["--disassemble=main", "--no-show-raw-insn", file]).stdout)[1];
  app.insertSnippet(c`setting = 1`, entryOf(app, "main"));
  assert.ok(app.getThreads()[0].dumpImage(path));
  assert.equal([program, path].map(firstInstruction), ["push", "jmp"]);
});

for (const flags of ["-pie", "-static"]) {
  test(`gdb finds each thread's stack and the variables in a core of a program built with ${flags}`, () => {
    const program = compile(fixture("waiting.c"), ["-O1", "-g", "-pthread", flags]);
    const app = create(program);
    app.continueExecution();
    while (!app.isStopped()) assert.ok(bpatch.waitForStatusChange());
    const path = join(folder, "core");
    assert.ok(app.dumpCore(path, false));
    assert.ok(app.isStopped());
    assert.is(statSync(path).mode & 0o77, 0);
    const { stacks, stdout } = gdbStacks("-ex", "thread apply all bt", "-ex", "print answer", program, path);
    assert.equal(
      stacks
        .flat()
        .filter((name) => /waiter|^main$/.test(name))
        .sort(),
      ["first_waiter", "main", "second_waiter"],
    );
    assert.match(stdout, "$1 = 4242");

    assert.ok(app.getThreads()[0].dumpCore(path, true));
    assert.ok(app.isTerminated());
    assert.match(
      complaints(() => assert.not(app.dumpCore(path))),
      /has ended/,
    );
  });
}

test.run();
