// Runs fixtures under the API, each for a limited time.
import { closeSync, openSync, readFileSync } from "node:fs";
import { join } from "node:path";
import * as assert from "uvu/assert";
import { BPatch, BPatch_arithExpr, BPatch_funcCallExpr, BPatchError } from "bpatch";
import { guestTarget, scratchFolder } from "test-support";

const folder = scratchFolder();

/** What JavaScript gets for a `long`. */
export const long = (value) => (guestTarget?.name === "i386" ? Number(value) : BigInt(value));

export const assign = (target, value) => new BPatch_arithExpr("assign", target, value);
export const apply = (left, operator, right) => new BPatch_arithExpr(operator, left, right);

/** Starts a program and gives `work` the tools to instrument it. The test runner's limit ends a hang. */
export function withMutatee(path, work, args = []) {
  const bpatch = new BPatch();
  const transcript = join(folder, "output");
  const descriptor = openSync(transcript, "w");
  try {
    const reports = [];
    bpatch.registerErrorCallback((_, number, [message]) => reports.push({ number, message }));
    const app = bpatch.processCreate(path, [path, ...args], undefined, 0, descriptor);
    const image = app.getImage();
    const fn = (name) => image.findFunction(name)[0] ?? assert.unreachable(`no function ${name}`);
    return work({
      bpatch,
      app,
      image,
      reports,
      fn,
      entry: (name) => fn(name).findPoint("entry")[0],
      callsTo: (caller, callee) =>
        fn(caller)
          .findPoint("subroutine")
          .filter((site) => site.getCalledFunctionName() === callee),
      call: (name, ...values) => new BPatch_funcCallExpr(fn(name), values),
      /** Runs it to a successful end, and gives what it printed. */
      finish() {
        app.continueExecution();
        while (!app.isTerminated()) bpatch.waitForStatusChange();
        assert.equal([app.terminationStatus(), app.getExitCode()], ["ExitedNormally", 0]);
        return readFileSync(transcript, "utf8");
      },
    });
  } finally {
    bpatch.dispose();
    closeSync(descriptor);
  }
}

export function assertRefused(action, reason) {
  try {
    action();
  } catch (error) {
    assert.instance(error, BPatchError, String(error.stack));
    assert.match(error.message, reason);
    return error;
  }
  assert.unreachable(`it was not refused with ${reason}`);
}
