// Each switch of BPatch has its effect, and the deprecated calls act as their successors do.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { constants } from "node:os";
import { basename } from "node:path";
import { test } from "uvu";
import * as assert from "uvu/assert";
import { BPatch_actualAddressExpr, BPatch_registerExpr, BPatch_stopThreadExpr, c } from "bpatch";
import { CodeObject } from "@bpatch/parse";
import { compile } from "test-support";
import { assign, withMutatee } from "../mutatees.js";

const program = () => compile(new URL("fixtures/catalogue.cc", import.meta.url), ["-g", "-O1"]);
const calls = () => compile(new URL("../snippets/fixtures/calls.c", import.meta.url), ["-g", "-O2"]);
const codeAt = (app, address) => app.createVariable("code", address).readValue(8);

test("each switch has its default, and says what it was set to", () => {
  withMutatee(program(), ({ bpatch }) => {
    const states = () => [
      bpatch.parseDebugInfo(),
      bpatch.isTrampRecursive(),
      bpatch.isTypeChecked(),
      bpatch.delayedParsingOn(),
      bpatch.isMergeTramp(),
      bpatch.isSaveFPROn(),
      bpatch.baseTrampDeletion(),
      bpatch.livenessAnalysisOn(),
    ];
    const setters = [
      "DebugParsing",
      "TrampRecursive",
      "TypeChecking",
      "DelayedParsing",
      "MergeTramp",
      "SaveFPR",
      "BaseTrampDeletion",
      "LivenessAnalysis",
    ];
    const expected = [true, false, true, true, true, true, true, true];
    setters.forEach((name, at) => {
      assert.equal(states(), expected);
      bpatch[`set${name}`]((expected[at] = !expected[at]));
    });
    assert.equal([states(), bpatch.getBPatchVersion()], [expected, { major: 5, minor: 2, subminor: 0 }]);
  });
});

test("setSaveFPR(false) lets a callee change the program's floating-point registers", () => {
  const outputs = [true, false].map((on) =>
    withMutatee(
      calls(),
      ({ bpatch, app, entry, finish }) => {
        bpatch.setSaveFPR(on);
        app.insertSnippet(c`strtod("8", NULL);`, entry("halve"));
        return finish();
      },
      ["float"],
    ),
  );
  assert.equal(outputs, ["2.5\n", "4\n"]);
});

test("setBaseTrampDeletion(false) leaves the jump in after the last snippet", () => {
  for (const on of [true, false]) {
    withMutatee(program(), ({ bpatch, app, fn, entry, finish }) => {
      bpatch.setBaseTrampDeletion(on);
      const before = codeAt(app, fn("nest").getBaseAddr());
      app.deleteSnippet(app.insertSnippet(c`depth = 9;`, entry("nest")));
      assert.is(Buffer.compare(codeAt(app, fn("nest").getBaseAddr()), before) === 0, on);
      assert.is(finish(), "1 6 7\n");
    });
  }
});

test("setMergeTramp(false) and setLivenessAnalysis(false) each add code that saves state", () => {
  /** The bytes from the start of the probes, where the entry's jump leads, to the second snippet. */
  const distance = (configure) =>
    withMutatee(program(), ({ bpatch, app, fn, entry, finish }) => {
      configure(bpatch);
      const [mark, other] = [app.malloc("long"), app.malloc("double")];
      app.insertSnippet(assign(mark, new BPatch_actualAddressExpr()), entry("area"));
      app.insertSnippet(
        c`${other} = ${new BPatch_registerExpr("rdi", "int")} / 3.0 + getpid();`,
        entry("area"),
      );
      const address = fn("area").getBaseAddr();
      const start = address + 5n + BigInt(Buffer.from(codeAt(app, address)).readInt32LE(1));
      assert.is(finish(), "1 6 7\n");
      return mark.readValue() - start;
    });
  const usual = distance(() => {});
  assert.ok(distance((bpatch) => bpatch.setMergeTramp(false)) > usual);
  assert.ok(distance((bpatch) => bpatch.setLivenessAnalysis(false)) > usual);
});

test("setDelayedParsing(false) analyses every function when the process is made", () => {
  withMutatee(program(), ({ bpatch }) => {
    const { functions } = CodeObject.prototype;
    const analysed = [];
    CodeObject.prototype.functions = function () {
      analysed.push(basename(this.symtab.name));
      return functions.call(this);
    };
    try {
      for (const isDelayed of [true, false]) {
        bpatch.setDelayedParsing(isDelayed);
        bpatch.processCreate(calls());
        assert.is(
          ["calls", "libc.so.6"].every((name) => analysed.includes(name)),
          !isDelayed,
        );
      }
    } finally {
      CodeObject.prototype.functions = functions;
    }
  });
});

test("a thread's deprecated calls change its process", () => {
  withMutatee(program(), ({ app, fn, callsTo, finish }) => {
    const [thread] = app.getThreads();
    const address = fn("area").getBaseAddr();
    assert.equal(
      [thread.getLineAndFile(address), thread.getSourceLines(address)],
      [app.getSourceLines(address)[0], app.getSourceLines(address)],
    );
    assert.ok(thread.loadLibrary("libresolv.so.2") && app.getImage().findModule("libresolv.so.2"));
    assert.ok(thread.replaceFunction(fn("load_first"), fn("load_second")));
    assert.ok(thread.replaceFunctionCall(callsTo("main", "nest")[0], fn("load_second")));
    assert.ok(
      thread.removeFunctionCall(
        fn("main")
          .findPoint("subroutine")
          .find((site) => site.isDynamic()),
      ),
    );
    const variable = thread.malloc(4);
    thread.free(variable);
    assert.throws(() => variable.readValue(), /freed/);
    thread.setMutationsActive(false);
    assert.throws(() => app.oneTimeCode(1), /mutations are off/);
    thread.setMutationsActive(true);
    assert.is(finish(), "2 6 5\n");
    assert.is(thread.terminationStatus(), "ExitedNormally");
  });
});

test("a thread's deprecated calls follow a fork", () => {
  for (const inherits of [true, false]) {
    withMutatee(
      program(),
      ({ bpatch, app, entry, finish }) => {
        const [variable, seen] = [app.malloc("int"), []];
        variable.writeValue(5);
        const handle = app.insertSnippet(
          new BPatch_stopThreadExpr(() => seen.push("ran")),
          entry("load_first"),
        );
        app.getThreads()[0].setInheritSnippets(inherits);
        bpatch.registerPostForkCallback((_, child) =>
          seen.push(
            child.getInheritedVariable(variable).readValue(),
            child.getInheritedSnippet(handle) !== null,
          ),
        );
        finish();
        assert.equal(seen, inherits ? [5, true, "ran"] : [5, false]);
      },
      ["fork"],
    );
  }
});

test("attachProcess gives a thread, which stops, detaches and ends its process", async () => {
  const child = spawn(program(), ["wait"], { timeout: 60_000 });
  withMutatee(program(), ({ bpatch }) => {
    assert.ok(bpatch.attachProcess(null, child.pid).detach(true));
    const thread = bpatch.attachProcess(program(), child.pid);
    assert.ok(thread.continueExecution() && thread.stopExecution());
    assert.is(thread.stopSignal(), constants.signals.SIGSTOP);
    assert.ok(thread.terminateExecution());
    assert.is(thread.getExitSignal(), constants.signals.SIGKILL);
  });
  assert.equal(await once(child, "exit"), [null, "SIGKILL"]);
});

test.run();
