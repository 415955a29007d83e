import { constants } from "node:os";
import { setTimeout as sleep } from "node:timers/promises";
import { guestTarget, run, Running, statusField, until } from "test-support";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { BPatch_stopThreadExpr } from "../../src/index.js";
import { callOf, count, entryOf, functionOf, spawnSubject, subject, withMutator } from "./support.js";

const { SIGINT, SIGKILL, SIGSEGV, SIGSTOP, SIGUSR1, SIGUSR2 } = constants.signals;

const endings = [
  ["return", 0, ["buffered", "atexit", "callback"]],
  ["exit", 2, ["buffered", "atexit", "callback"]],
  ["_exit", 3, ["callback"]],
  ["bare", 4, []],
  ["kill", -SIGKILL, []],
] as const;

for (const [ending, status, lines] of endings) {
  test(
    `the exit callback runs once, at the last moment, for an end by ${ending}`,
    withMutator((bpatch) => {
      const app = bpatch.create("ending", ending);
      const calls = count(app, "work");
      const seen: unknown[] = [];
      bpatch.registerExitCallback(() => {
        seen.push(app.isTerminated(), Math.max(app.getExitCode(), app.getExitSignal()), calls.readValue());
        if (app.canRunCode()) app.oneTimeCode(callOf(app, "say", "callback"));
        else bpatch.refuses(() => app.oneTimeCode(1), /has ended/);
      });
      assert.is(bpatch.finish(app), status);
      assert.equal([seen, bpatch.output.lines], [[true, Math.abs(status), 10n], lines]);
      assert.is(statusField(app.getPid(), "State"), undefined);
      bpatch.refuses(() => app.continueExecution(), /has ended/);
      bpatch.refuses(() => app.stopExecution(), /has ended/);
    }),
  );
}

test(
  "the signal callback gets the chosen signals, with their point and handler, and the program gets them all",
  withMutator((bpatch) => {
    const app = bpatch.create("signals");
    const seen: unknown[] = [];
    bpatch.registerSignalHandlerCallback(
      (point, signal, handlers) => {
        seen.push([signal, handlers, signal === SIGSEGV && point?.getFunction().getName()]);
      },
      [SIGUSR2, "SIGSEGV"],
    );
    assert.is(bpatch.finish(app), -SIGSEGV);
    assert.equal(seen, [
      [SIGUSR2, [functionOf(app, "on_signal").getBaseAddr()], false],
      [SIGSEGV, [], "crash"],
    ]);
    assert.equal(bpatch.output.lines, [`signal ${SIGUSR1}`, `signal ${SIGUSR2}`]);
  }),
);

test(
  "job control and Ctrl-C reach the program, and show in its status",
  withMutator(async (bpatch) => {
    const running = spawnSubject("waiting");
    const app = bpatch.processAttach(null, running.pid);
    app.continueExecution();
    assert.equal([app.isStopped(), app.stopSignal(), bpatch.pollForStatusChange()], [false, -1, false]);
    running.kill("SIGSTOP");
    assert.ok(bpatch.waitForStatusChange() && bpatch.pollForStatusChange());
    assert.equal([app.stopSignal(), bpatch.pollForStatusChange()], [SIGSTOP, false]);
    running.kill("SIGCONT");
    until(() => !app.isStopped());
    running.kill("SIGINT");
    assert.equal(
      [await app.waitForExit(), app.getExitSignal(), await running.ended],
      ["ExitedViaSignal", SIGINT, "SIGINT"],
    );
  }),
);

test(
  "a wait gives false once there is nothing left to wait for",
  withMutator(async (bpatch) => {
    assert.equal([bpatch.waitForStatusChange(), await bpatch.waitForStatusChangeAsync()], [false, false]);
    bpatch.finish(bpatch.create("once"));
    assert.equal([bpatch.waitForStatusChange(), await bpatch.waitForStatusChangeAsync()], [false, false]);
  }),
);

test(
  "an end that is never asked about wakes one wait, and the event loop runs during the next",
  withMutator(async (bpatch) => {
    const running = spawnSubject("waiting");
    const app = bpatch.processAttach(null, running.pid);
    app.continueExecution();
    bpatch.create("once").continueExecution();
    assert.ok(await bpatch.waitForStatusChangeAsync());
    setTimeout(() => running.send(), 20);
    assert.ok((await bpatch.waitForStatusChangeAsync()) && app.isTerminated());
  }),
);

test(
  "the notification descriptor is readable from an event until the next poll",
  withMutator((bpatch) => {
    const descriptor = bpatch.getNotificationFD();
    const isReadable = () =>
      run(guestTarget ? "sh" : "bash", ["-c", "read -t 0 -u 3"], {
        stdio: ["ignore", "pipe", "pipe", descriptor],
      }).status === 0;
    const app = bpatch.create("once");
    assert.not(bpatch.pollForStatusChange() || isReadable());
    app.continueExecution();
    until(isReadable);
    assert.ok(bpatch.pollForStatusChange() && app.isTerminated() && !isReadable());
  }),
);

test(
  "callbacks run while Node is idle, with no wait in progress",
  withMutator(async (bpatch) => {
    const running = spawnSubject("waiting");
    const app = bpatch.processAttach(null, running.pid);
    let stops = 0;
    app.insertSnippet(new BPatch_stopThreadExpr(() => stops++), entryOf(app, "work"));
    app.continueExecution();
    running.send();
    assert.equal([await running.ended, stops], [0, 10]);
  }),
);

test(
  "a callback's exception comes out of either kind of wait, and the program runs on",
  withMutator(async (bpatch) => {
    const app = bpatch.create("once");
    let stops = 0;
    const onStop = () => {
      if (++stops <= 2) throw new Error(`failure ${stops}`);
    };
    app.insertSnippet(new BPatch_stopThreadExpr(onStop), entryOf(app, "work"));
    bpatch.registerExitCallback(() => {
      throw new Error("failure at exit");
    });
    app.continueExecution();
    assert.throws(() => bpatch.waitForStatusChange(), /failure 1/);
    assert.match(await app.waitForExit().catch((error) => error.message), /failure 2/);
    assert.throws(() => bpatch.waitForStatusChange(), /failure at exit/);
    assert.equal([stops, app.isTerminated(), app.getExitCode()], [10, true, 0]);
  }),
);

test(
  "a callback can stop, terminate or detach from its process",
  withMutator(async (bpatch) => {
    const withCallback = (action: "stopExecution" | "terminateExecution" | "detach") => {
      const app = bpatch.create("ending", "return");
      const handle = app.insertSnippet(
        new BPatch_stopThreadExpr(() => assert.ok(app.deleteSnippet(handle) && app[action]())),
        entryOf(app, "work"),
      );
      app.continueExecution();
      return [app, bpatch.waitForStatusChange()] as const;
    };
    const [stopped] = withCallback("stopExecution");
    assert.ok(stopped.isStopped() && bpatch.finish(stopped) === 0);
    assert.is(bpatch.finish(withCallback("terminateExecution")[0]), -SIGKILL);
    const [detached, hasChanged] = withCallback("detach");
    assert.equal([hasChanged, detached.isDetached(), await detached.waitForExit()], [false, true, "NoExit"]);
    while (statusField(detached.getPid(), "State")) await sleep(1);
    assert.equal(bpatch.output.lines, ["buffered", "atexit", "buffered", "atexit"]);
  }),
);

test(
  "messages do not hold up their sender, arrive in order, and go nowhere with no mutator",
  withMutator(async (bpatch) => {
    const seen: number[] = [];
    bpatch.registerUserEventCallback((_app, message) => seen.push(message.readInt32LE()));
    const app = bpatch.create("messages");
    app.continueExecution();
    bpatch.output.awaitLine("sent");
    assert.is(bpatch.finish(app), 0);
    assert.equal([seen, bpatch.output.lines], [[...Array(1000).keys()], ["sent"]]);

    const alone = new Running(subject, ["messages"]);
    assert.equal([await alone.ended, alone.output.lines], [0, ["sent"]]);
  }),
);

test.run();
