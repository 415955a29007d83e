import { readdirSync } from "node:fs";
import { constants } from "node:os";
import { guestTarget, Output, sleepSync, statusField, until } from "test-support";
import { test } from "uvu";
import * as assert from "uvu/assert";
import type { Tracer } from "../src/index.js";
import { addressOf, counterOf, next, start, tellToEnd, tracee, withTracer } from "./support.js";

const TRAP = Uint8Array.from(
  { x64: [0xcc], arm64: [0, 0, 0x20, 0xd4], ppc64: [8, 0, 0xe0, 0x7f] }[process.arch as string]!,
);

const threadIds = (pid: number) => readdirSync(`/proc/${pid}/task`).map(Number);
const liveStates = (pid: number) =>
  threadIds(pid)
    .flatMap((tid) => statusField(tid, "State") ?? [])
    .filter((state) => !"ZX".includes(state));

function launch(tracer: Tracer, ...args: string[]) {
  const output = new Output();
  return {
    output,
    process: tracer.launch(tracee, { argv: [tracee, ...args], stdio: [0, output.descriptor, 2] }),
  };
}

test(
  "a stop holds every thread, and a pause lets only a running process go on",
  withTracer(async (tracer) => {
    const running = start("spinners");
    const process = tracer.attach(running.pid);
    assert.equal(
      process
        .threads()
        .map(({ tid }) => tid)
        .sort(),
      threadIds(running.pid).sort(),
    );
    assert.is(
      process.whilePaused((states) => states.length),
      4,
    );
    assert.equal(liveStates(running.pid), ["t", "t", "t", "t"]);

    process.resume();
    const paused = process.whilePaused(() => {
      process.whilePaused(() => {});
      const before = counterOf(process);
      sleepSync(5);
      assert.is(counterOf(process), before);
      return before;
    });
    until(() => counterOf(process) !== paused);
    running.send();
    assert.is(await running.ended, 0);
  }),
);

test(
  "signals and new threads go on while JavaScript is busy",
  withTracer((tracer) => {
    const [signals, threads] = [launch(tracer, "queued_signals"), launch(tracer, "many_threads", "200")];
    threads.process.watch({ threads: true });
    for (const { process } of [signals, threads]) process.resume();
    signals.output.awaitLine("handled 200");
    threads.output.awaitLine("done");
    assert.is(tracer.takeEvents().filter(({ kind }) => kind === "thread-start").length, 200);
  }),
);

test(
  "job control stops and continues a traced process as it would any other",
  withTracer(async (tracer) => {
    const running = start("spinners");
    const process = tracer.attach(running.pid);
    process.resume();
    running.kill("SIGSTOP");
    assert.is(next(tracer, "job-control").signal, constants.signals.SIGSTOP);
    const stopped = counterOf(process);
    process.systemCall("getpid");
    process.stop();
    process.resume();
    sleepSync(5);
    assert.is(counterOf(process), stopped);
    running.kill("SIGCONT");
    assert.is(next(tracer, "job-control").signal, 0);
    until(() => counterOf(process) !== stopped);

    running.kill("SIGSTOP");
    next(tracer, "job-control");
    process.detach();
    until(() => liveStates(running.pid).every((state) => state === "T"));
    const again = tracer.attach(running.pid);
    assert.is(again.jobSignal, constants.signals.SIGSTOP);
    again.resume({ endJobStop: true });
    running.send();
    assert.is(await running.ended, 0);
  }),
);

const ATTACHES = guestTarget ? 30 : 1000;

test(
  `${ATTACHES} attaches miss no thread, though each starts its successor and the main one has gone`,
  withTracer(async (tracer) => {
    const running = start("relay_race");
    for (let round = 1; round <= ATTACHES; round++) {
      const process = tracer.attach(running.pid);
      const before = counterOf(process);
      assert.ok(process.threads().length > 0);
      // One that is on its way out of the kernel runs no more of the program.
      const untraced = threadIds(running.pid).filter(
        (tid) => statusField(tid, "TracerPid") === "0" && tid !== running.pid,
      );
      assert.equal([untraced, counterOf(process)], [[], before]);
      if (round < ATTACHES) process.detach();
      else {
        tellToEnd(process);
        process.resume();
      }
    }
    assert.equal(next(tracer, "exit").status, { code: 0, signal: null });
    assert.is(await running.ended, 0);
  }),
);

test(
  "a trap is a jump while traced, and is taken out of a forked child and at the detach",
  withTracer(async (tracer) => {
    const running = start("trapped");
    const process = tracer.attach(running.pid);
    const address = addressOf("one");
    const undo = [{ address, bytes: process.memory.read(address, TRAP.length) }];
    const edits = [{ address, bytes: TRAP }];
    const addedTraps = [{ address, destination: addressOf("two"), undo }];
    assert.throws(() => process.commit({ edits }), /not paused/);
    process.whilePaused(() => {
      assert.throws(
        () => process.commit({ edits: [...edits, { address: 8, bytes: TRAP }] }),
        /0x8 cannot be written/,
      );
      assert.equal(process.memory.read(address, TRAP.length), undo[0].bytes);
      process.commit({ edits, addedTraps });
    });
    process.resume();
    running.send();
    until(() => running.output.lines.length === 4);
    process.detach();
    running.send();
    assert.is(await running.ended, 0);
    assert.equal(running.output.lines, ["ready", "parent 2", "child 1", "guest 2", "later 1"]);
  }),
);

test(
  "an asynchronous wait leaves the event loop running",
  withTracer(async (tracer) => {
    const running = start("idle");
    tracer.attach(running.pid).resume();
    setTimeout(() => running.send(), 5);
    await tracer.wait();
    assert.equal(
      tracer.takeEvents().map(({ kind }) => kind),
      ["exit"],
    );
  }),
);

test.run();
