import { readdirSync } from "node:fs";
import { run, Running, statusField, until } from "test-support";
import { test } from "uvu";
import * as assert from "uvu/assert";
import type { BPatch_frame } from "../../src/index.js";
import type { Mutator } from "../process/support.js";
import { build, expectedSpans, HANDLERS, PLAIN, span, stackOf, withProgram } from "./support.js";

/** Each thread's program counters, as elfutils finds them. */
function stacksByElfutils(pid: number): Record<string, bigint[]> {
  const { stdout } = run("eu-stack", ["-q", "-n", "0", "-p", String(pid)], {
    env: { ...process.env, DEBUGINFOD_URLS: "" },
  });
  const threads = stdout.split(/^TID /m).slice(1);
  return Object.fromEntries(
    threads.map((text) => [
      parseInt(text),
      [...text.matchAll(/^#\d+ +(0x\w+)/gm)].map(([, pc]) => BigInt(pc)),
    ]),
  );
}

/** The program is frozen by job control, so both walks see the same stacks. */
function expectSameAsElfutils(bpatch: Mutator, running: Running): BPatch_frame[][] {
  running.asleep().kill("SIGSTOP");
  until(() =>
    readdirSync(`/proc/${running.pid}/task`).every((tid) => statusField(Number(tid), "State") === "T"),
  );
  const expected = stacksByElfutils(running.pid);
  const threads = bpatch.processAttach(null, running.pid).getThreads();
  const stacks = threads.map((thread) => thread.getCallStack());
  assert.equal(
    Object.fromEntries(
      threads.map((thread, row) => [thread.getLWP(), stacks[row].map((frame) => frame.getPC())]),
    ),
    expected,
  );
  return stacks;
}

for (const flags of [[], ["-O0"], ["-static"]]) {
  test(
    `frames of every shape agree with eu-stack (${flags.join() || "-O2"})`,
    withProgram(
      () => new Running(build(flags), ["plain"]).ready(),
      (bpatch, running) => {
        const [frames] = expectSameAsElfutils(bpatch, running);
        assert.is(span(frames, "rest"), PLAIN);
        assert.ok(
          frames.every(
            (frame, row) => row === 0 || frame.getFP() > frames[row - 1].getFP() || row === frames.length - 1,
          ),
        );
      },
    ),
  );
}

test(
  "nested signal handlers on another stack agree with eu-stack",
  withProgram(
    () => new Running(build(), ["handlers"]).ready(),
    (bpatch, running) => {
      assert.match(span(expectSameAsElfutils(bpatch, running)[0], "rest"), HANDLERS);
    },
  ),
);

for (const [scenario, expected] of expectedSpans) {
  test(
    `the ${scenario} stack is walked on musl`,
    withProgram(
      () => new Running(build([], "musl-gcc"), [scenario]).ready().asleep(),
      (bpatch, running) => assert.match(span(stackOf(bpatch, running), "rest"), expected),
    ),
  );
}

const python =
  "import threading, time; [threading.Thread(target=time.sleep, args=[60]).start() for _ in 'ab']; print('ready', flush=True); input()";

for (const [command, ...args] of [
  ["/usr/bin/python3", "-c", python],
  ["bash", "-c", "f() { echo ready; read; }; f"],
]) {
  test(
    `each thread of ${command} agrees with eu-stack`,
    withProgram(
      () => new Running(command, args).ready(),
      (bpatch, running) => {
        assert.ok(expectSameAsElfutils(bpatch, running)[0].length > 8);
      },
    ),
  );
}

test.run();
