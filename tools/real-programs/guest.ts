// Puts a counter in every block of real programs in a guest. The first argument is the list that `emulated.ts` has
// written, and any others choose among its programs.
import { readFileSync } from "node:fs";
import type { Prepared } from "./emulated.js";
import { report } from "./report.js";
import { tryProgram } from "./trial.js";

const [list, ...names] = process.argv.slice(2);
const programs = JSON.parse(readFileSync(list, "utf8")) as Record<string, Prepared>;

async function main() {
  for (const name of names.length > 0 ? names : Object.keys(programs)) {
    const { command, object, counts } = programs[name];
    report(
      name,
      await tryProgram({ command: () => command, object, oracle: counts && (() => new Map(counts)) }),
    );
  }
}

void main();
