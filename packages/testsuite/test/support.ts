import { join } from "node:path";
import { run, workspaceRoot } from "test-support";

/** Each line's test, mutatee, mode and verdict. */
export const resultsIn = (text) =>
  [...text.matchAll(/^(\S+) +(\S+) +(create|attach|rewriter) +(PASSED|FAILED|CRASHED|SKIPPED)/gm)].map(
    ([, name, mutatee, mode, verdict]) => ({ name, mutatee, mode, verdict }),
  );

export function suite(command, args) {
  const script = join(workspaceRoot, `packages/testsuite/bin/${command}.cjs`);
  const outcome = run(process.execPath, [script, ...args], { timeout: 280_000 });
  return { ...outcome, results: resultsIn(outcome.stdout) };
}
