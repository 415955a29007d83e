// Puts a counter in every block of real programs, and checks that they behave the same and are counted right.
// Arguments choose among the programs.
import { programs } from "./programs.js";
import { shortcomings, tryProgram } from "./trial.js";

const MOST_LINES = 8;
const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(programs);
const unknown = names.find((name) => !(name in programs));
if (unknown) {
  console.error(`no program is called ${unknown}; there are: ${Object.keys(programs).join(", ")}`);
  process.exit(2);
}

for (const name of names) {
  const trial = await tryProgram(programs[name]);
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
  if (compared > 0) console.log(`     ${compared} instructions compared with callgrind`);
  for (const line of [...problems.slice(0, MOST_LINES), ...refusals.slice(0, MOST_LINES)])
    console.log(`     ${line}`);
  if (problems.length > 0) process.exitCode = 1;
}
