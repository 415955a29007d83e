import { TestContext, type Setting } from "../harness/context.js";
import type { Test } from "../harness/test.js";
import { outcomeOfError, type Outcome } from "./outcome.js";

/** Runs one test in this process. It passes only if the mutator and its mutatees agree. */
export async function execute(test: Test, setting: Setting): Promise<Outcome> {
  const log: string[] = [];
  const t = new TestContext(setting, (message) => log.push(message));
  const errors: unknown[] = [];
  try {
    await test.run(t);
    t.conclude();
  } catch (error) {
    errors.push(error);
  }
  // Both of these explain whatever the mutator made of them.
  const failedChecks = t.transcript.failedChecks();
  if (failedChecks.length > 0) errors.unshift(failedChecks.join("\n"));
  if (t.overdue) errors.unshift(`exceeded the time limit of ${setting.timeLimitSeconds} s`);
  await t.close().catch((error: unknown) => errors.push(error));

  const failures = errors.map(outcomeOfError);
  log.push(
    ...t.transcript.lines().map((line) => `mutatee: ${line}`),
    ...failures.flatMap((each) => each.log),
  );
  return { ...(failures[0] ?? { verdict: "PASSED" }), log };
}
