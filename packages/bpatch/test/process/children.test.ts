import { readFileSync, realpathSync } from "node:fs";
import { basename } from "node:path";
import { guestTarget, until } from "test-support";
import { test } from "uvu";
import * as assert from "uvu/assert";
import {
  BPatch_atomicAddExpr,
  type BPatch_process,
  BPatch_sequence,
  BPatch_stopThreadExpr,
  type BPatch_variableExpr,
} from "../../src/index.js";
import { callOf, count, entryOf, globalOf, spawnSubject, withMutator } from "./support.js";

const programOf = (app: BPatch_process) => basename(app.getImage().getProgramFileName());

test(
  "children that are not followed run by themselves, and the parent's probes survive them",
  withMutator((bpatch) => {
    const app = bpatch.create("children");
    const calls = count(app, "work");
    let [stops, exits] = [0, 0];
    app.insertSnippet(new BPatch_stopThreadExpr(() => stops++), entryOf(app, "work"));
    bpatch.registerExitCallback(() => exits++);
    assert.is(bpatch.finish(app), 0);
    assert.equal([calls.readValue(), stops, exits, bpatch.getProcesses().length], [4n, 4, 1, 1]);
  }),
);

test(
  "system, posix_spawn and fork are followed, each with its callbacks in order",
  withMutator((bpatch) => {
    const app = bpatch.create("children");
    const events: string[] = [];
    const counts: BPatch_variableExpr[] = [];
    bpatch.registerPreForkCallback((_parent, child) => events.push(`pre ${child}`));
    bpatch.registerPostForkCallback((_parent, child) => {
      events.push(`post ${programOf(child.getProcess())}`);
      if (programOf(child.getProcess()) === "subject") counts.push(count(child.getProcess(), "work"));
    });
    bpatch.registerExecCallback((thread) => events.push(`exec ${programOf(thread.getProcess())}`));
    assert.is(bpatch.finish(app), 0);
    const shell = programOf(bpatch.getProcesses()[1]);
    assert.equal(events, [
      "pre null",
      `post ${shell}`,
      `exec ${shell}`,
      "pre null",
      "post subject",
      "exec subject",
      "pre null",
      "post subject",
    ]);
    assert.equal(
      bpatch.getProcesses().map((each) => bpatch.finish(each)),
      [0, 3, 0, 6],
    );
    assert.equal(
      counts.map((calls) => calls.readValue()),
      [10n, 100n],
    );
  }),
);

test(
  "what the pre-fork callback inserts is inherited, though the child is not followed",
  withMutator((bpatch) => {
    const app = bpatch.create("one_fork");
    bpatch.registerPreForkCallback(() => count(app, "work", globalOf(app, "counter")));
    assert.is(bpatch.finish(app), 0);
    assert.equal([bpatch.output.lines, bpatch.getProcesses().length], [["child 10", "parent 10"], 1]);
  }),
);

test(
  "setInheritSnippets(false) gives a child the original code",
  withMutator((bpatch) => {
    const app = bpatch.create("one_fork");
    count(app, "work", globalOf(app, "counter"));
    app.setInheritSnippets(false);
    assert.is(bpatch.finish(app), 0);
    assert.equal(bpatch.output.lines, ["child 0", "parent 10"]);
  }),
);

test(
  "a fork while another thread is inside a snippet harms neither side",
  withMutator((bpatch) => {
    const app = bpatch.create("forking", "50");
    app.insertSnippet(callOf(app, "linger"), entryOf(app, "work"));
    assert.is(bpatch.finish(app), 0);
  }),
);

test(
  "a followed child has just the snippets that its handles say, though they come and go as it forks",
  withMutator((bpatch) => {
    const forks = guestTarget ? 10 : 60;
    const app = bpatch.create("forking", String(forks));
    const counter = globalOf(app, "counter");
    const insert = () =>
      app.insertSnippet(new BPatch_sequence([new BPatch_atomicAddExpr(counter, 1)]), entryOf(app, "work"));
    const expected = new Map<BPatch_process, bigint>();
    bpatch.registerPostForkCallback((_parent, thread) => {
      const child = thread.getProcess();
      globalOf(child, "counter").writeValue(0);
      expected.set(child, 10n * BigInt(entryOf(child, "work")[0].getCurrentSnippets().length));
    });
    let checked = 0;
    bpatch.registerExitCallback((thread) => {
      const child = thread.getProcess();
      if (child === app) return;
      assert.is(globalOf(child, "counter").readValue(), expected.get(child));
      checked++;
    });
    app.continueExecution();
    for (let handle = null; !app.isTerminated();)
      handle = handle ? (app.deleteSnippet(handle), null) : insert();
    assert.equal([app.getExitCode(), checked], [0, forks]);
  }),
);

test(
  "a shell's pipeline is followed to each program",
  withMutator((bpatch) => {
    const programs: string[] = [];
    bpatch.registerPostForkCallback(() => {});
    bpatch.registerExecCallback((thread) =>
      programs.push(realpathSync(thread.getProcess().getImage().getProgramFileName())),
    );
    // By a bare name, busybox would run its own without an exec.
    const app = bpatch.createFrom("sh", "-c", "/bin/seq 5 | /bin/sort -r | /bin/head -2");
    assert.is(bpatch.finish(app), 0);
    assert.equal(
      [programs.sort(), bpatch.output.lines],
      [["head", "seq", "sort"].map((name) => realpathSync(`/bin/${name}`)), ["5", "4"]],
    );
  }),
);

test(
  "a child that is not followed is free to be traced by its parent",
  withMutator((bpatch) => {
    const app = bpatch.create("tracing_parent");
    count(app, "work");
    assert.is(bpatch.finish(app), 0);
  }),
);

test(
  "a child whose fork is still unreported when its parent is detached runs on",
  withMutator(async (bpatch) => {
    const running = spawnSubject("later_fork");
    bpatch.registerPostForkCallback(() => assert.unreachable());
    const app = bpatch.processAttach(null, running.pid);
    app.continueExecution();
    running.send();
    until(() => readFileSync(`/proc/${running.pid}/task/${running.pid}/children`, "utf8"));
    app.detach();
    assert.equal([await running.ended, running.output.lines], [0, ["ready", "child 0", "parent 0"]]);
  }),
);

test.run();
