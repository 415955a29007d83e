// Puts a counter in every block of real programs, and checks that they behave the same and are counted right.
// Arguments choose among the programs.
import { programs } from "./programs.js";
import { report } from "./report.js";
import { tryProgram } from "./trial.js";

const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(programs);
const unknown = names.find((name) => !(name in programs));
if (unknown) {
  console.error(`no program is called ${unknown}; there are: ${Object.keys(programs).join(", ")}`);
  process.exit(2);
}

for (const name of names) report(name, await tryProgram(programs[name]));
