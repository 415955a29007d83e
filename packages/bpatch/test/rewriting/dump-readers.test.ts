// What objdump and gdb make of a process that has been saved.
import { statSync } from "node:fs";
import { join } from "node:path";
import { compile, run } from "test-support";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { c } from "../../src/index.js";
import { bpatch, complaints, create, entryOf, fixture, folder, gdbStacks } from "./support.js";

test.after.each(() => bpatch.getProcesses().forEach((app) => app.dispose()));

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
