import { shortcomings, type Trial } from "./trial.js";

const MOST_LINES = 8;

/** Prints what became of a program, and makes a failure the process's exit status. */
export function report(name: string, trial: Trial): void {
  const { functions, points, refusals, tactics, blocksRun, setUpSeconds, compared } = trial;
  const problems = shortcomings(trial);
  console.log(
    `${problems.length > 0 ? "FAIL" : "ok  "} ${name}: ${functions} functions, ${refusals.length} refused; ${points} blocks, ${blocksRun} run; set up in ${setUpSeconds.toFixed(1)} s`,
  );
  console.log(
    `     ${Object.entries(tactics)
      .map(([tactic, count]) => `${tactic} ${count}`)
      .join(", ")}`,
  );
  if (compared > 0) console.log(`     ${compared} instructions compared with another tool's counts`);
  for (const line of [...problems.slice(0, MOST_LINES), ...refusals.slice(0, MOST_LINES)])
    console.log(`     ${line}`);
  if (problems.length > 0) process.exitCode = 1;
}
