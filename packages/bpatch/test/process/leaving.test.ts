import { once } from "node:events";
import { fileURLToPath } from "node:url";
import { Worker } from "node:worker_threads";
import { run, Running, statusField, until } from "test-support";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { BPatch, BPatch_breakPointExpr, type BPatch_process } from "../../src/index.js";
import {
  buildPlugin,
  callOf,
  count,
  entryOf,
  globalOf,
  spawnSubject,
  subject,
  withMutator,
} from "./support.js";

const plugin = buildPlugin(2);
const doomedMutator = fileURLToPath(new URL("fixtures/doomed-mutator.ts", import.meta.url));

/** Whether the code of every object is byte for byte that of its file. */
const isPristine = (app: BPatch_process) =>
  app.memory.objects().every(({ symtab, bias }) => {
    const { starts, ends } = symtab.codeRanges();
    return [...starts].every((start, row) => {
      const size = ends[row] - start;
      return Buffer.compare(app.memory.read(start + bias, size), symtab.bytesAt(start, size)) === 0;
    });
  });

test(
  "snippets work on after a detach, those that stop do nothing, and a second mutator adds its own",
  withMutator(async (bpatch) => {
    const running = spawnSubject("later_plugin", plugin);
    for (const mutator of [bpatch, new BPatch()]) {
      const app = mutator.processAttach(null, running.pid);
      count(app, "work", globalOf(app, "counter"));
      app.insertSnippet(new BPatch_breakPointExpr(), entryOf(app, "work"));
      assert.ok(app.detach() && !running.isTraced && mutator.getProcesses().length === 0);
      bpatch.refuses(() => app.continueExecution(), /detached/);
    }
    running.send();
    assert.equal([await running.ended, running.output.lines.at(-1)], [0, "counter 20"]);
    BPatch.getBPatch()!.dispose();
  }),
);

test(
  "a detach takes our own hooks out, and leaves every byte of code as it was",
  withMutator(async (bpatch) => {
    const running = spawnSubject("waiting");
    const registrations = [
      "registerExitCallback",
      "registerPreForkCallback",
      "registerDynLinkCallback",
    ] as const;
    for (const name of registrations) bpatch[name](() => {});
    const app = bpatch.processAttach(null, running.pid);
    assert.not(isPristine(app));
    app.deleteSnippet(app.insertSnippet(callOf(app, "linger"), entryOf(app, "work")));
    app.oneTimeCode(callOf(app, "linger"));
    app.detach();
    for (const name of registrations) bpatch[name](null);
    assert.ok(isPristine(bpatch.processAttach(null, running.pid)));
    bpatch.dispose();
    running.send();
    assert.is(await running.ended, 0);
  }),
);

test(
  "attaching, instrumenting and leaving again and again does not grow the program",
  withMutator(async (bpatch) => {
    const running = spawnSubject("waiting");
    const sizes = Array.from({ length: 20 }, () => {
      const app = bpatch.processAttach(null, running.pid);
      const calls = app.malloc("long");
      count(app, "work", calls);
      app.oneTimeCode(callOf(app, "linger"));
      app.deleteSnippet(entryOf(app, "work")[0].getCurrentSnippets()[0]);
      app.free(calls);
      app.detach();
      return statusField(running.pid, "VmSize");
    });
    assert.is(sizes.at(-1), sizes[0]);
    running.send();
    assert.is(await running.ended, 0);
  }),
);

for (const ending of ["return", "exit", "throw", "kill"]) {
  test(`a stopped program runs on, loads a library and passes a stopThreadExpr after its mutator's ${ending}`, async () => {
    const running = spawnSubject("later_plugin", plugin);
    const { status, signal } = run(process.execPath, [
      "--import",
      "tsx",
      doomedMutator,
      String(running.pid),
      ending,
    ]);
    assert.is(status ?? signal, { throw: 1, kill: "SIGKILL" }[ending] ?? 0);
    until(() => !running.isTraced);
    running.send();
    assert.equal([await running.ended, running.output.lines.at(-1)], [0, "counter 10"]);
  });
}

test(
  "a process that gdb traces is refused by that name, and runs on",
  withMutator(async (bpatch) => {
    const running = spawnSubject("waiting");
    const gdb = new Running("gdb", [
      "-nx",
      "-q",
      "-batch",
      "-readnever",
      "-p",
      String(running.pid),
      "-ex",
      "continue",
    ]);
    until(() => running.isTraced);
    bpatch.refuses(
      () => bpatch.processAttach(null, running.pid),
      new RegExp(`already traced by process ${gdb.pid} \\(gdb\\)`),
    );
    running.send();
    assert.equal([await running.ended, await gdb.ended], [0, 0]);
  }),
);

test("another user's process is refused, with the reason", async () => {
  // Root starts a process as another user, and gives up its right to trace that. Anyone else has init.
  const isRoot = process.getuid!() === 0;
  const running = new Running("cat", [], isRoot ? { uid: 65534, cwd: "/" } : {});
  const unprivileged = isRoot ? ["--bounding-set=-sys_ptrace", "--inh-caps=-sys_ptrace"] : [];
  const mutator = [process.execPath, "--import", "tsx", doomedMutator, String(isRoot ? running.pid : 1)];
  assert.match(
    run("setpriv", [...unprivileged, ...mutator]).stderr,
    /permission denied: it belongs to another user/,
  );
  running.send("still here\n");
  running.output.awaitLine("still here");
  running.kill();
});

test(
  "a process is attached straight after its spawn, with its libraries, and Node still hears of its end",
  withMutator(async (bpatch) => {
    bpatch.getNotificationFD();
    for (let round = 0; round < 10; round++) {
      const running = new Running(subject, ["waiting"]);
      const app = bpatch.processAttach(subject, running.pid);
      assert.is(app.oneTimeCode(callOf(app, "getpid")), BigInt(running.pid));
      app.continueExecution();
      running.send();
      assert.equal([await running.ended, await app.waitForExit()], [0, "ExitedNormally"]);
    }
  }),
);

test("a worker thread can be the mutator, and its end lets the program go", async () => {
  const running = spawnSubject("waiting");
  const source = JSON.stringify(fileURLToPath(new URL("../../src/index.ts", import.meta.url)));
  const worker = new Worker(
    `const { BPatch } = require("tsx/cjs/api").require(${source}, ${source});
     new BPatch().processAttach(null, ${running.pid});
     require("node:worker_threads").parentPort.postMessage("attached");
     setInterval(() => {}, 1000);`,
    { eval: true, execArgv: [] },
  );
  await once(worker, "message");
  await worker.terminate();
  until(() => !running.isTraced);
  running.send();
  assert.is(await running.ended, 0);
});

test.run();
