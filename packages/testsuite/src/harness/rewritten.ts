import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import type { BPatch_binaryEdit, BPatch_process } from "bpatch";
import { launcherFor, type Target } from "../builds/targets.js";
import { Mutatee } from "./mutatee.js";
import type { Transcript } from "./transcript.js";

/** A mutatee that is instrumented as a file. It is written and run, with no mutator, only when it is finished. */
export class RewrittenMutatee extends Mutatee {
  constructor(
    private readonly edit: BPatch_binaryEdit,
    transcript: Transcript,
    /** Where to write it, and then its arguments. */
    private readonly commandLine: readonly string[],
    private readonly target: Target,
  ) {
    // A rewritable test makes only the calls that every address space has.
    super(edit as unknown as BPatch_process, transcript, () => assert.fail("a file cannot be waited for"));
  }

  override finish(exitCode = 0): void {
    this.settled = true;
    const [path] = this.commandLine;
    assert.equal(this.edit.writeFile(path), true);
    const [command, ...args] = [...launcherFor(this.target, [`${path}.libs`]), ...this.commandLine];
    const output = this.transcript.descriptor;
    const { pid, status, signal, error } = spawnSync(command, args, { stdio: ["ignore", output, output] });
    assert.ifError(error);
    assert.equal(signal, null, `the mutatee died of ${signal}`);
    assert.ok(this.transcript.has("passed", pid), "the mutatee did not pass");
    assert.equal(status, exitCode);
  }
}
