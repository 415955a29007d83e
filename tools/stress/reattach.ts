import assert from "node:assert/strict";
import { BPatch_funcCallExpr } from "bpatch";
import { descriptorCount, statusField } from "test-support";
import { expectUnharmed, probe, startTarget, withMutator } from "./target.js";

/** Attaches to a busy program, runs code in it, probes it for a moment, and detaches. */
export async function reattach(rounds: number): Promise<string> {
  const target = startTarget("living");
  const summary = await withMutator((bpatch) => {
    const visit = (round: number) => {
      const app = bpatch.processAttach(null, target.pid);
      const [helper] = app.getImage().findFunction("helper");
      assert.equal(app.oneTimeCode(new BPatch_funcCallExpr(helper, [round])), BigInt(round + 1));
      const handle = probe(app, round);
      assert.ok(app.continueExecution() && app.deleteSnippet(handle) && app.detach());
      assert.equal(target.isTraced, false);
    };
    const size = () => Number(statusField(target.pid, "VmSize"));
    visit(0);
    const [descriptors, sizeBefore] = [descriptorCount(process.pid), size()];
    for (let round = 1; round < rounds; round++) visit(round);
    // The program's own library is open whenever it is caught with that loaded.
    assert.ok(descriptorCount(process.pid) <= descriptors + 1, "descriptors have leaked");
    return `the program grew by ${size() - sizeBefore} kB`;
  });
  await expectUnharmed(target);
  return summary;
}
