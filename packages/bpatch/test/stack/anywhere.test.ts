// Stack walks that need no other tool, so that they run on every processor.
import { compile, guestTarget, Running, until } from "test-support";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { type BPatch_frame, BPatch_stopThreadExpr } from "../../src/index.js";
import { callOf, entryOf, functionOf } from "../process/support.js";
import { build, expectedSpans, label, PLAIN, span, stackOf, withProgram } from "./support.js";

const bare = ["-g0", "-fno-asynchronous-unwind-tables", "-fno-unwind-tables"];
/** On POWER, `_start` jumps to the C library and leaves no frame. */
const outermost = guestTarget?.name === "ppc64" ? "__libc_start_main" : "\\S+ _start";

/** Builds in which return addresses are signed. */
const signed = guestTarget?.name === "aarch64" ? [["-mbranch-protection=pac-ret+leaf"]] : [];

for (const [scenario, expected] of expectedSpans) {
  for (const flags of [[], ["-O0"], ["-static"], ...signed]) {
    test(
      `the ${scenario} stack agrees with the program's own backtrace (${flags.join() || "-O2"})`,
      withProgram(
        () => new Running(build(flags), [scenario, "backtrace"]).ready().asleep(),
        (bpatch, running) => {
          const frames = stackOf(bpatch, running);
          assert.match(span(frames, "rest"), expected);
          const callers = frames.slice(frames.map(label).indexOf("rest") + 1);
          assert.equal(
            callers.map((frame) => frame.getPC()),
            running.output.lines.slice(1, -1).map(BigInt),
          );
        },
      ),
    );
  }
  for (const flags of [[], ["-O0"], ...signed]) {
    test(
      `the ${scenario} stack is walked with no call-frame information (${flags.join() || "-O2"})`,
      withProgram(
        () => new Running(build([...bare, ...flags]), [scenario]).ready().asleep(),
        (bpatch, running) => assert.match(span(stackOf(bpatch, running), "rest"), expected),
      ),
    );
  }
}

test(
  "wherever a program is caught, in the vDSO, a probe or moved code, the walk reaches main",
  withProgram(
    () => new Running(build(), ["clocking"]).ready(),
    (bpatch, running) => {
      const app = bpatch.processAttach(null, running.pid);
      const [thread] = app.getThreads();
      const sampleUntil = (isWanted: (frames: BPatch_frame[]) => boolean) => {
        let [samples, isSeen] = [0, false];
        until(() => {
          const frames = thread.getCallStack();
          assert.match(
            frames.map(label).join(" "),
            new RegExp(`(^|read_clock )clocking main \\S+ ${outermost}$`),
          );
          isSeen ||= isWanted(frames);
          return ++samples >= (guestTarget ? 20 : 200) && isSeen;
        });
      };
      app.continueExecution();
      sampleUntil(([frame]) => /^linux-/.test(frame.findFunction()?.libraryName() ?? ""));

      const blocks = [...functionOf(app, "read_clock").getCFG().getAllBasicBlocks()];
      app.insertSnippet(
        callOf(app, "tick"),
        blocks.map((block) => block.findEntryPoint()),
      );
      app.getImage().findVariable("clock_rounds").writeValue(8);
      sampleUntil((frames) => frames.map(label).includes("frameTrampoline"));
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
        new RegExp(`^frameTrampoline tick frameTrampoline (\\w*syscall )?\\w*read ${PLAIN}$`),
      );
    },
  ),
);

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

test.run();
