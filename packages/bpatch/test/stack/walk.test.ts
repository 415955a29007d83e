import { readdirSync } from "node:fs";
import { compile, compileScenarios, run, Running, statusField, until } from "test-support";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { type BPatch_frame, BPatch_stopThreadExpr } from "../../src/index.js";
import { callOf, entryOf, functionOf, type Mutator, withMutator } from "../process/support.js";

const build = (flags: string[] = [], compiler?: string) =>
  compileScenarios(new URL("fixtures/frames.c", import.meta.url), flags, compiler);

function label(frame: BPatch_frame): string {
  return frame.getFrameType() === "frameNormal"
    ? (frame.findFunction()?.getName() ?? "?")
    : frame.getFrameType();
}

/** The labels from `first` out to `last`. */
function span(frames: BPatch_frame[], first: string, last = "main"): string {
  const labels = frames.map(label);
  return labels.slice(labels.indexOf(first), labels.indexOf(last) + 1).join(" ");
}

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

/** A test on a program that it then kills. */
const withProgram = (start: () => Running, body: (bpatch: Mutator, running: Running) => void) =>
  withMutator((bpatch) => {
    const running = start();
    try {
      body(bpatch, running);
    } finally {
      running.kill();
    }
  });

const PLAIN = "rest sized aligned aligned aligned rest_and_exit last_call plain main";
const HANDLERS =
  /^rest sized on_inner_signal frameSignal .*raise on_fault frameSignal fault_at_entry handlers main$/;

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

const bare = ["-g0", "-fno-asynchronous-unwind-tables"];

for (const [kind, program] of Object.entries({
  "with no call-frame information": () => build(bare),
  "on musl": () => build([], "musl-gcc"),
})) {
  for (const [scenario, expected] of [
    ["plain", PLAIN],
    ["handlers", HANDLERS],
  ] as const) {
    test(
      `the ${scenario} stack is walked ${kind}`,
      withProgram(
        () => new Running(program(), [scenario]).ready().asleep(),
        (bpatch, running) => {
          assert.match(
            span(bpatch.processAttach(null, running.pid).getThreads()[0].getCallStack(), "rest"),
            expected,
          );
        },
      ),
    );
  }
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

test(
  "a goroutine's stack is walked in a stripped Go program",
  withProgram(
    () => new Running(compile(new URL("fixtures/sleeper.go", import.meta.url), ["-ldflags=-s -w"])).ready(),
    (bpatch, running) => {
      const app = bpatch.processAttach(null, running.pid);
      app.continueExecution();
      const stacks = () =>
        app.getThreads().map((thread) => span(thread.getCallStack(), "syscall.read", "runtime.main"));
      until(() =>
        stacks().includes("syscall.read main.descend main.descend main.descend main.main runtime.main"),
      );
    },
  ),
);

test(
  "wherever a program is caught, in the vDSO, a probe or moved code, the walk reaches main",
  withProgram(
    () => new Running(build(), ["clocking"]).ready(),
    (bpatch, running) => {
      const app = bpatch.processAttach(null, running.pid);
      const blocks = [...functionOf(app, "read_clock").getCFG().getAllBasicBlocks()];
      app.insertSnippet(
        callOf(app, "tick"),
        blocks.map((block) => block.findEntryPoint()),
      );
      app.continueExecution();
      const [thread] = app.getThreads();
      let [samples, inVdso, inProbe] = [0, 0, 0];
      until(() => {
        const frames = thread.getCallStack();
        assert.match(frames.map(label).join(" "), /(^|read_clock )clocking main \S+ \S+ _start$/);
        inVdso += Number(frames[0].findFunction()?.libraryName() === "linux-vdso.so.1");
        inProbe += Number(frames.map(label).includes("frameTrampoline"));
        return ++samples >= 300 && inVdso > 0 && inProbe > 0;
      });
    },
  ),
);

test(
  "a walk goes through one-time code to what the thread was doing",
  withProgram(
    () => new Running(build(), ["plain"]).ready(),
    (bpatch, running) => {
      const app = bpatch.processAttach(null, running.asleep().pid);
      let frames: BPatch_frame[] = [];
      app.insertSnippet(
        new BPatch_stopThreadExpr(() => (frames = app.getThreads()[0].getCallStack())),
        entryOf(app, "tick"),
      );
      app.oneTimeCode(callOf(app, "tick"));
      assert.match(
        span(frames, "frameTrampoline"),
        new RegExp(`^frameTrampoline tick frameTrampoline \\w*read ${PLAIN}$`),
      );
    },
  ),
);

test.run();
