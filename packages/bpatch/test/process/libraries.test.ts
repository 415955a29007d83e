import { copyFileSync, mkdirSync, renameSync, rmSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { run, Running, scratchFolder } from "test-support";
import { test } from "uvu";
import * as assert from "uvu/assert";
import {
  BPatch_arithExpr,
  BPatch_breakPointExpr,
  BPatch_paramExpr,
  type BPatch_process,
} from "../../src/index.js";
import {
  buildPlugin,
  buildSubject,
  callOf,
  count,
  entryOf,
  functionOf,
  globalOf,
  hasMusl,
  type Mutator,
  spawnSubject,
  subject,
  withMutator,
} from "./support.js";

const [double, triple] = [buildPlugin(2), buildPlugin(3)];
const folder = scratchFolder();

const passEleven = (app: BPatch_process) =>
  app.insertSnippet(new BPatch_arithExpr("assign", new BPatch_paramExpr(0), 11), entryOf(app, "transform"));

const results = (lines: string[]) => lines.map((line) => line.split(" ")[1]);

test(
  "callbacks come before the constructors and after the unload, and the next library there has no stale patch",
  withMutator((bpatch) => {
    const app = bpatch.create("plugins", double, triple);
    const events: unknown[] = [];
    bpatch.registerDynLinkCallback((_thread, module, isLoad) => {
      if (!module.getName().startsWith("times")) return;
      events.push([module.getName(), isLoad && globalOf(app, "is_constructed").readValue()]);
      if (isLoad && module.getName() === "times2.so") passEleven(app);
    });
    assert.is(bpatch.finish(app), 0);
    assert.equal(events, [
      ["times2.so", 0],
      ["times2.so", false],
      ["times3.so", 0],
      ["times3.so", false],
    ]);
    assert.equal(results(bpatch.output.lines), ["22", "30"]);
  }),
);

test(
  "with no callback, a patch goes with its library, and its handles fail clearly",
  withMutator((bpatch) => {
    const app = bpatch.create("plugins", double, triple, triple);
    // The first stop's work maps our own memory, after which each library lands where the last one was.
    app.insertSnippet(new BPatch_breakPointExpr(), entryOf(app, "marker"));
    bpatch.runToStop(app);
    const [first, handle] = [functionOf(app, "transform"), passEleven(app)];
    bpatch.runToStop(app);
    const second = functionOf(app, "transform");
    assert.equal(
      [second.libraryName(), second.getBaseAddr()],
      ["times3.so", BigInt(bpatch.output.lines[0].split(" ")[0])],
    );
    bpatch.refuses(() => app.insertSnippet(1, first.findPoint("entry")), /unloaded/);
    bpatch.refuses(() => app.deleteSnippet(handle), /not in the process/);
    bpatch.runToStop(app);
    assert.is(bpatch.finish(app), 0);
    assert.equal(results(bpatch.output.lines), ["20", "30", "30"]);
  }),
);

test(
  "in its callback a library's functions and ifuncs work, and its init and fini snippets go in",
  withMutator((bpatch) => {
    const app = bpatch.create("plugins", double);
    const seen: unknown[] = [];
    bpatch.registerDynLinkCallback((_thread, module, isLoad) => {
      if (!isLoad || module.getName() !== "times2.so") return;
      module.getObject().insertInitCallback(callOf(app, "say", "init"));
      module.getObject().insertFiniCallback(callOf(app, "say", "fini"));
      seen.push(app.getImage().findFunction("cos").length, app.oneTimeCode(callOf(app, "root_of", 8)));
      seen.push(globalOf(app, "is_constructed").readValue());
    });
    assert.is(bpatch.finish(app), 0);
    assert.equal(seen, [1, 2, 0]);
    assert.equal(
      bpatch.output.lines.map((line) => line.replace(/^0x\w+ /, "")),
      ["init", "20", "fini"],
    );
  }),
);

for (const compiler of hasMusl ? ["gcc", "musl-gcc"] : ["gcc"]) {
  test(
    `loadLibrary works in a program of ${compiler}'s: at the create stop, asleep, and with a callback`,
    withMutator(async (bpatch) => {
      const [program, plugin] = [buildSubject([], compiler), buildPlugin(2, compiler)];
      const running = new Running(program, ["waiting"]).ready();
      const loaded: string[] = [];
      bpatch.registerDynLinkCallback((_thread, module) => loaded.push(module.getName()));
      for (const app of [bpatch.createFrom(program, "once"), bpatch.processAttach(null, running.pid)]) {
        assert.equal([app.loadLibrary(plugin), bpatch.errors], [true, []]);
        assert.ok(loaded.splice(0).includes("times2.so"));
        assert.equal(
          [app.oneTimeCode(callOf(app, "transform", 4)), globalOf(app, "is_constructed").readValue()],
          [8, 1],
        );
        bpatch.refuses(() => app.loadLibrary("libno-such-thing.so"), /libno-such-thing.*No such file/);
        app.continueExecution();
      }
      running.send();
      assert.equal(
        await Promise.all(
          bpatch.getProcesses().map(async (app) => (await app.waitForExit(), app.getExitCode())),
        ),
        [0, 0],
      );
    }),
  );
}

test(
  "a stopped program goes no further when a slow loadLibrary ends",
  withMutator((bpatch) => {
    const app = bpatch.create("once");
    assert.ok(app.loadLibrary(buildPlugin(0)));
    assert.ok(app.isStopped());
    assert.is(app.getThreads()[0].getCallStack()[0].findFunction()?.getName(), "_start");
    assert.is(bpatch.finish(app), 0);
  }),
);

test(
  "loadLibrary waits for a thread to come out of malloc",
  withMutator(async (bpatch) => {
    const running = spawnSubject("allocating");
    const app = bpatch.processAttach(null, running.pid);
    app.continueExecution();
    for (let round = 0; round < 20; round++) {
      const copy = join(folder, `copy${round}.so`);
      copyFileSync(double, copy);
      assert.ok(app.loadLibrary(copy) && !app.isStopped());
    }
    globalOf(app, "is_over").writeValue(1);
    assert.is(await running.ended, 0);
  }),
);

test(
  "a callback that throws during loadLibrary does not leave the loader half-way",
  withMutator((bpatch) => {
    const app = bpatch.create("plugins", triple);
    bpatch.registerDynLinkCallback(() => {
      bpatch.registerDynLinkCallback(null);
      throw new Error("from the callback");
    });
    assert.throws(() => app.loadLibrary(double), /from the callback/);
    assert.is(globalOf(app, "is_constructed").readValue(), 1);
    assert.is(bpatch.finish(app), 0);
  }),
);

test(
  "loadLibrary says that a static program has no loader",
  withMutator((bpatch) => {
    const app = bpatch.createFrom(buildSubject(["-static"]), "once");
    bpatch.refuses(() => app.loadLibrary(double), /statically linked/);
    assert.is(bpatch.finish(app), 0);
  }),
);

test(
  "a program whose library is missing cannot be created",
  withMutator((bpatch) => {
    // Only the linker is told where it is.
    const program = buildSubject(["-Wl,--no-as-needed", `-L${dirname(double)}`, `-l:${basename(double)}`]);
    bpatch.refuses(() => bpatch.createFrom(program, "once"), /status 127 while its libraries/);
    assert.is(bpatch.getProcesses().length, 0);
  }),
);

async function expectCount(bpatch: Mutator, running: Running) {
  const app = bpatch.processAttach(null, running.pid);
  const calls = count(app, "work");
  app.continueExecution();
  running.send();
  assert.equal([await running.ended, await app.waitForExit(), calls.readValue()], [0, "ExitedNormally", 10n]);
}

for (const [fate, change] of Object.entries({
  deleted: (path: string) => rmSync(path),
  replaced: (path: string) => (copyFileSync("/bin/ls", `${path}.new`), renameSync(`${path}.new`, path)),
})) {
  test(
    `an executable that has been ${fate} is read as it runs`,
    withMutator((bpatch) => {
      const path = join(folder, fate);
      copyFileSync(subject, path);
      const running = new Running(path, ["waiting"]).ready();
      change(path);
      return expectCount(bpatch, running);
    }),
  );
}

test(
  "a program in a mount namespace of its own is read from there",
  withMutator((bpatch) => {
    const inside = join(folder, "mounted");
    mkdirSync(inside);
    copyFileSync("/bin/ls", join(inside, "program"));
    const script = 'mount -t tmpfs none "$0" && cp "$1" "$0/program" && exec "$0/program" waiting';
    const unshare = [...(process.getuid!() === 0 ? [] : ["--map-root-user"]), "--mount"];
    assert.is(run("unshare", [...unshare, "true"]).stderr, "", "this test needs to make a mount namespace");
    return expectCount(
      bpatch,
      new Running("unshare", [...unshare, "sh", "-c", script, inside, subject]).ready(),
    );
  }),
);

test.run();
