import { guestTarget } from "test-support";
import { test } from "uvu";
import * as assert from "uvu/assert";
import {
  BPatch_constExpr,
  BPatch_nullExpr,
  BPatch_paramExpr,
  BPatch_stopThreadExpr,
} from "../../src/index.js";
import {
  buildSubject,
  callOf,
  count,
  entryOf,
  globalOf,
  hasMusl,
  long,
  spawnSubject,
  withMutator,
} from "./support.js";

/** On POWER, Debian's C library has no start-up file for a static PIE. */
const staticKinds = guestTarget?.name === "ppc64" ? ["static"] : ["static", "static-pie"];

const builds: Record<string, () => string> = {
  dynamic: () => buildSubject(),
  ...Object.fromEntries(staticKinds.map((kind) => [kind, () => buildSubject([`-${kind}`])])),
  ...(hasMusl && {
    musl: () => buildSubject([], "musl-gcc"),
    "static musl": () => buildSubject(["-static"], "musl-gcc"),
  }),
};

for (const [kind, build] of Object.entries(builds)) {
  test(
    `the C library can be called at the create stop and in the exit callback of a ${kind} program`,
    withMutator((bpatch) => {
      bpatch.registerExitCallback(() => app.oneTimeCode(callOf(app, "say", "last")));
      const app = bpatch.createFrom(build(), "once");
      const [mains, works] = [count(app, "main"), count(app, "work")];
      app.oneTimeCode(callOf(app, "say", "first"));
      assert.equal([app.isStopped(), mains.readValue()], [true, 0n]);
      assert.is(bpatch.finish(app), 0);
      assert.equal([bpatch.output.lines, mains.readValue(), works.readValue()], [["first", "last"], 1n, 10n]);
    }),
  );
}

for (const kind of staticKinds) {
  test(
    `an ifunc is resolved in a ${kind} program that has not started, without moving it`,
    withMutator((bpatch) => {
      const app = bpatch.createFrom(builds[kind](), "comparing");
      const [thread] = app.getThreads();
      const pc = () => thread.getCallStack()[0].getPC();
      const before = pc();
      const [early] = app.getImage().findFunction("memchr");
      assert.is(pc(), before);
      let late: unknown;
      app.insertSnippet(
        new BPatch_stopThreadExpr(() => (late = app.memory.resolveIndirect(resolver))),
        entryOf(app, "marker"),
      );
      const [{ symtab, bias }] = app.memory.objects();
      const resolver = Number(symtab.findSymbols("memchr")[0].address) + bias;
      assert.is(bpatch.finish(app), 0);
      assert.is(late, Number(early.getBaseAddr()));
    }),
  );
}

test(
  "a snippet's value comes back by its type, and errno stays",
  withMutator(async (bpatch) => {
    const running = spawnSubject("waiting").asleep();
    const app = bpatch.processAttach(null, running.pid);
    assert.is(app.oneTimeCode(callOf(app, "work", 4)), long(13));
    assert.is(app.oneTimeCode(callOf(app, "fail_a_call")), -1);
    assert.is(app.oneTimeCode(new BPatch_constExpr(0.5)), 0.5);
    assert.is(app.oneTimeCode(new BPatch_nullExpr()), undefined);
    assert.is(app.oneTimeCode(callOf(app, "square_in_thread")), 49);
    bpatch.refuses(() => app.oneTimeCode(new BPatch_paramExpr(0)), /one-time|point/);
    app.detach();
    running.send();
    assert.is(await running.ended, 0);
  }),
);

test(
  "code that crashes, aborts or never returns is an error, and the process goes on",
  withMutator(async (bpatch) => {
    const running = spawnSubject("waiting");
    const app = bpatch.processAttach(null, running.pid);
    bpatch.refuses(() => app.oneTimeCode(callOf(app, "crash")), /crashed with SIGSEGV/);
    bpatch.refuses(() => app.oneTimeCode(callOf(app, "abort")), /crashed with SIGABRT/);
    for (const name of ["hang", "pause"])
      bpatch.refuses(() => app.oneTimeCode(callOf(app, name), { timeoutMs: 20 }), /timed out/);
    bpatch.refuses(() => app.oneTimeCode(0, { timeoutMs: -1 }), /timeoutMs/);
    const calls = count(app, "work");
    app.continueExecution();
    running.send();
    assert.equal(
      [await running.ended, await app.waitForExit(), calls.readValue()],
      [0, "ExitedNormally", 10n],
    );
  }),
);

test(
  "code that ends the process is an error, and the end is reported",
  withMutator((bpatch) => {
    const app = bpatch.create("once");
    let exits = 0;
    bpatch.registerExitCallback(() => exits++);
    bpatch.refuses(() => app.oneTimeCode(callOf(app, "exit", 7)), /did not return/);
    assert.equal([app.isTerminated(), app.getExitCode(), exits], [true, 7, 1]);
    bpatch.refuses(() => app.oneTimeCode(1), /has ended/);
  }),
);

test(
  "a thread with a small stack can run code that needs a large one",
  withMutator((bpatch) => {
    const app = bpatch.create("crowd", "2");
    bpatch.runToStop(app);
    app.getThreads()[1].oneTimeCode(callOf(app, "deep"));
    assert.is(bpatch.finish(app), 0);
  }),
);

test(
  "code runs in a running process, and through a snippet that calls back",
  withMutator(async (bpatch) => {
    const running = spawnSubject("allocating");
    const app = bpatch.processAttach(null, running.pid);
    const inner: unknown[] = [];
    app.insertSnippet(
      new BPatch_stopThreadExpr(() => inner.push(app.oneTimeCode(callOf(app, "fail_a_call")))),
      entryOf(app, "work"),
    );
    app.continueExecution();
    assert.equal([app.oneTimeCode(callOf(app, "work", 1)), inner, app.isStopped()], [long(4), [-1], false]);
    globalOf(app, "is_over").writeValue(1);
    assert.is(await running.ended, 0);
  }),
);

test(
  "each asynchronous request gets one callback, even one that crashes or never starts",
  withMutator((bpatch) => {
    const app = bpatch.create("once");
    const seen: unknown[] = [];
    bpatch.registerOneTimeCodeCallback((_thread, tag, value) => seen.push([tag, value]));
    app.oneTimeCodeAsync(callOf(app, "work", 1), "first");
    app.oneTimeCodeAsync(callOf(app, "crash"), "second");
    app.oneTimeCodeAsync(callOf(app, "work", 2), "third", (_thread, tag, value) =>
      seen.push(["own", tag, value]),
    );
    assert.is(bpatch.finish(app), 0);
    assert.equal(seen.splice(0), [
      ["first", long(4)],
      ["second", undefined],
      ["own", "third", long(7)],
    ]);
    assert.match(bpatch.errors.splice(0).join(), /SIGSEGV/);

    const killed = bpatch.create("once");
    killed.oneTimeCodeAsync(1, "unstarted");
    killed.terminateExecution();
    assert.equal(seen, [["unstarted", undefined]]);
    assert.match(bpatch.errors.splice(0).join(), /did not return/);
  }),
);

test.run();
