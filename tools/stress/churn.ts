import assert from "node:assert/strict";
import { expectUnharmed, probe, startTarget, withMutator } from "./target.js";
import { expectNoGrowth, stopCompiling, usageOf } from "./usage.js";

const WARM_UP_ROUNDS = 60;

/** Inserts and deletes probes in a function that eight threads are running. */
export async function churn(rounds: number): Promise<string> {
  stopCompiling();
  const target = startTarget("computing");
  const summary = await withMutator((bpatch) => {
    const app = bpatch.processAttach(null, target.pid);
    app.continueExecution();
    const run = (count: number) => {
      for (let round = 0; round < count; round++) assert.ok(app.deleteSnippet(probe(app, round)));
      return usageOf(target.pid);
    };
    const growth = expectNoGrowth(run(WARM_UP_ROUNDS), run(rounds));
    const hits = app.getImage().findVariable("hits")!.readValue() as bigint;
    assert.ok(hits > 0, "no probe ever ran");
    return `${hits} probe hits; ${growth}`;
  });
  await expectUnharmed(target);
  return summary;
}
