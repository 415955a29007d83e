// `npm run bench [-- GROUP...]`: each figure beside its baseline, taken in the same run.
import { cpus } from "node:os";
import { groups } from "./groups.js";

const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(groups);
const unknown = names.find((name) => !Object.hasOwn(groups, name));
if (unknown) {
  console.error(`There is no group ${unknown}. The groups are: ${Object.keys(groups).join(" ")}`);
  process.exit(2);
}

const print = (...cells: string[]) =>
  console.log(
    cells
      .map((cell, at) => cell.padEnd([50, 20, 12, 16, 0][at]))
      .join("")
      .trimEnd(),
  );

console.log(`${cpus().length} × ${cpus()[0].model}, Node ${process.versions.node}\n`);
print("work", "ours", "baseline", "ratio", "target");
for (const name of names) {
  for await (const { work, ours, baseline, ratio, target = "" } of groups[name as keyof typeof groups]()) {
    print(work, ours, baseline, ratio, target);
  }
}
