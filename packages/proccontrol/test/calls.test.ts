import { constants } from "node:os";
import { guestTarget, sleepSync, statusField, until } from "test-support";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { addressOf, call, counterOf, next, start, tellToEnd, withTracer } from "./support.js";

const { SIGSEGV, SIGUSR1 } = constants.signals;

test(
  "a call takes six arguments, gives a whole word, and leaves the registers as they were",
  withTracer(async (tracer) => {
    const running = start("idle").asleep();
    const [thread] = tracer.attach(running.pid).threads();
    const before = thread.getRegisters();
    assert.ok(thread.states()[0].restartsSystemCall);
    const high = 1n << BigInt(8 * thread.process.architecture.wordSize - 1);
    assert.equal(call(thread, "add", { args: [high, 2, 3, 4, 5, -1] }), {
      kind: "returned",
      value: high + 13n,
    });
    assert.equal(thread.getRegisters().bytes, before.bytes);
    thread.process.detach();
    running.send();
    assert.is(await running.ended, 0);
  }),
);

test(
  "a call's argument and result may look like the kernel's own codes",
  withTracer(async (tracer) => {
    const running = start("in_nanosleep").asleep();
    const process = tracer.attach(running.pid);
    for (const code of [-1n, -4n, -38n, -512n, -516n]) {
      const value = BigInt.asUintN(8 * process.architecture.wordSize, code);
      assert.equal(call(process.threads()[0], "same", { args: [code] }), { kind: "returned", value });
    }
    tellToEnd(process);
    process.detach();
    assert.equal([await running.ended, running.output.lines], [0, ["ready"]]);
  }),
);

for (const wait of [
  "nanosleep",
  "futex",
  "wait4",
  "poll",
  "pselect",
  "epoll_wait",
  "old_epoll_wait",
  "sigtimedwait",
]) {
  test(
    `${wait} neither fails nor returns early, through attaches, calls and system calls`,
    withTracer(async (tracer) => {
      const running = start(`in_${wait}`);
      for (let round = 0; round < 4; round++) {
        const process = tracer.attach(running.asleep().pid);
        assert.is(process.systemCall("getpid"), BigInt(running.pid));
        assert.is(call(process.threads()[0], "nap").kind, "returned");
        if (round === 3) tellToEnd(process);
        process.detach();
      }
      assert.equal([await running.ended, running.output.lines], [0, ["ready"]]);
    }),
  );
}

for (const wait of ["nanosleep", "epoll_wait"]) {
  test(
    `${wait} times out, however often it is paused`,
    withTracer(async (tracer) => {
      const running = start(`in_${wait}`);
      const process = tracer.attach(running.pid);
      process.resume();
      until(() => process.whilePaused(() => counterOf(process) >= 2n));
      tellToEnd(process);
      assert.equal([await running.ended, running.output.lines], [0, ["ready"]]);
    }),
  );
}

test(
  "a sleep goes on where it was, however many system calls are made meanwhile",
  withTracer(async (tracer) => {
    const running = start("in_nanosleep").asleep();
    const process = tracer.attach(running.pid);
    process.resume();
    until(() => (process.systemCall("getpid"), counterOf(process) >= 2n));
    tellToEnd(process);
    assert.equal([await running.ended, running.output.lines], [0, ["ready"]]);
  }),
);

test(
  "a sleep that an earlier tracer interrupted survives a call that sleeps too",
  withTracer(async (tracer) => {
    const running = start("in_nanosleep");
    for (let round = 0; round < 4; round++) {
      tracer.attach(running.asleep().pid).detach();
      const process = tracer.attach(running.asleep().pid);
      assert.is(call(process.threads()[0], "nap").kind, "returned");
      if (round === 3) tellToEnd(process);
      process.detach();
    }
    assert.equal([await running.ended, running.output.lines], [0, ["ready"]]);
  }),
);

test(
  "a sleep does not take over the time of a call's, which was cut short at the same instruction",
  withTracer(async (tracer) => {
    const running = start("in_nanosleep").asleep();
    const process = tracer.attach(running.pid);
    const [thread] = process.threads();
    const sleeping = thread.startCall(addressOf("long_nap"));
    running.asleep();
    thread.abortCall(sleeping);
    tellToEnd(process);
    process.detach();
    until(() => statusField(running.pid, "State") === "Z", "the end of the sleep");
    assert.equal([await running.ended, running.output.lines], [0, ["ready"]]);
  }),
);

test(
  "each handled signal ends a wait once, whatever else stops the thread around it",
  withTracer(async (tracer) => {
    const running = start("interrupted").asleep();
    const process = tracer.attach(running.pid);
    process.resume();
    for (let round = 1n; round <= 60n; round++) {
      running.kill("SIGUSR1");
      until(() => {
        if (round % 2n) process.systemCall("getpid");
        return process.whilePaused(() => counterOf(process) === round);
      });
    }
    running.asleep();
    tellToEnd(process);
    running.kill("SIGUSR1");
    assert.equal([await running.ended, running.output.lines], [0, ["ready"]]);
  }),
);

test(
  "a signal that is waiting at a detach ends the wait that a call had interrupted",
  withTracer(async (tracer) => {
    const running = start("in_pause").asleep();
    const process = tracer.attach(running.pid);
    assert.is(call(process.threads()[0], "nap").kind, "returned");
    running.kill("SIGUSR1");
    process.detach();
    assert.is(await running.ended, 0);
  }),
);

test(
  "a signal that the program ignores does not interrupt its wait",
  withTracer(async (tracer) => {
    const running = start("in_epoll_wait");
    const process = tracer.attach(running.pid);
    process.resume();
    until(() => (running.kill("SIGWINCH"), counterOf(process) >= 1n));
    tellToEnd(process);
    assert.equal([await running.ended, running.output.lines], [0, ["ready"]]);
  }),
);

test(
  "a signal that arrives during a call is handled afterwards, and ends the program's wait",
  withTracer(async (tracer) => {
    const running = start("in_pause").asleep();
    const process = tracer.attach(running.pid);
    const [thread] = process.threads();
    const hanging = thread.startCall(addressOf("hang"));
    running.kill("SIGUSR1");
    const seen = counterOf(process);
    until(() => counterOf(process) > seen + 100_000n);
    assert.is(process.memory.read(addressOf("handled"), 1)[0], 0);
    thread.abortCall(hanging);
    assert.equal(next(tracer, "call-end").outcome, { kind: "aborted" });
    process.resume();
    assert.is(await running.ended, 0);
  }),
);

test(
  "a thread that is held with a signal can run a call, and then gets the signal once",
  withTracer(async (tracer) => {
    const running = start("in_pause").asleep();
    const process = tracer.attach(running.pid);
    process.watch({ signals: [SIGUSR1] });
    running.kill("SIGUSR1");
    process.resume();
    const { thread, signal, release } = next(tracer, "signal");
    assert.is(signal, SIGUSR1);
    assert.is(call(thread, "nap").kind, "returned");
    process.systemCall("getpid");
    release();
    assert.is(await running.ended, 0);
    assert.not(tracer.takeEvents().some(({ kind }) => kind === "signal"));
  }),
);

test(
  "calls, a crash and a breakpoint leave blocked signals blocked, and their handlers in place",
  withTracer(async (tracer) => {
    const running = start("trap_state");
    const process = tracer.attach(running.pid);
    const [thread] = process.threads();
    assert.equal(call(thread, "crash"), { kind: "crashed", signal: SIGSEGV });
    assert.is(call(thread, "nap").kind, "returned");
    thread.setBreakpoints([addressOf("nap"), addressOf("add")]);
    process.resume();
    running.send();
    const { release } = next(tracer, "breakpoint");
    assert.is(thread.getRegisters().pc, addressOf("nap"));
    assert.is(call(thread, "add").kind, "returned");
    release();
    assert.equal([await running.ended, running.output.lines], [0, ["ready"]]);
  }),
);

for (const scenario of ["floats", "wide_vector"]) {
  test(
    `calls and system calls in a running thread keep its ${scenario.replace("_", " ")}`,
    withTracer(async (tracer) => {
      const running = start(scenario);
      const process = tracer.attach(running.pid);
      process.resume();
      for (let round = 0; round < 50; round++) {
        assert.is(call(process.threads()[0], "clobber_vectors").kind, "returned");
        process.systemCall("getpid");
        sleepSync(0.2);
      }
      tellToEnd(process);
      assert.is(await running.ended, 0);
    }),
  );
}

test(
  "calls nest, and the thread's own state stays in view under them",
  withTracer(async (tracer) => {
    const running = start("idle").asleep();
    const [thread] = tracer.attach(running.pid).threads();
    const [own] = thread.states();
    const outer = thread.startCall(addressOf("hang"));
    assert.equal(call(thread, "add", { args: [1, 1, 1, 1, 1, 1] }), { kind: "returned", value: 6n });
    assert.equal(
      thread.states().map(({ depth, pc }) => [depth, pc === own.pc]),
      [
        [0, true],
        [1, false],
      ],
    );
    thread.abortCall(outer);
    assert.is(thread.states().length, 1);
    thread.process.detach();
    running.send();
    assert.is(await running.ended, 0);
  }),
);

test(
  "a detach cuts short a call that never ends",
  withTracer(async (tracer) => {
    const running = start("idle");
    const process = tracer.attach(running.pid);
    process.threads()[0].startCall(addressOf("hang"));
    process.detach();
    running.send();
    assert.is(await running.ended, 0);
  }),
);

test(
  "a call in a restartable sequence makes the sequence start over",
  withTracer(async (tracer) => {
    const running = start("restartable");
    const process = tracer.attach(running.pid);
    const [thread] = process.threads();
    const isSpinning = () => {
      const { pc } = thread.getRegisters();
      return addressOf("spin_start") <= pc && pc < addressOf("spin_end");
    };
    until(() => (process.resume(), sleepSync(0.2), process.stop(), isSpinning()));
    assert.is(call(thread, "nap").kind, "returned");
    tellToEnd(process);
    process.resume();
    assert.equal([await running.ended, running.output.lines], [0, ["ready"]]);
  }),
);

test(
  "a blocked write loses nothing to pauses that come just as the kernel restarts it",
  withTracer(async (tracer) => {
    const running = start("in_write").asleep();
    const process = tracer.attach(running.pid);
    process.resume();
    for (let round = guestTarget ? 100 : 5000; round > 0; round--) process.whilePaused(() => {});
    running.send("\n".repeat(9));
    assert.is(await running.ended, 0);
    assert.ok(running.output.lines.includes("whole"));
  }),
);

for (const [ending, result] of [
  ["nothing", "whole"],
  ["a handler", "short"],
  ["a detach", "short"],
]) {
  test(
    `a blocked write that is paused again and again, and then meets ${ending}, is ${result}`,
    withTracer(async (tracer) => {
      const running = start("in_write").asleep();
      const process = tracer.attach(running.pid);
      process.resume();
      for (let round = 1; round <= 3; round++) {
        running.send();
        until(() => running.output.lines.length > round);
        assert.is(call(process.threads()[0], "nap").kind, "returned");
        running.kill("SIGWINCH");
      }
      if (ending === "a handler") running.kill("SIGUSR1");
      if (ending === "a detach") process.detach();
      if (result === "short") running.output.awaitLine(result);
      running.send("\n".repeat(6));
      assert.is(await running.ended, 0);
      assert.equal(
        running.output.lines.filter((line) => line !== "read"),
        ["ready", result],
      );
    }),
  );
}

test.run();
