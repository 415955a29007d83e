import { test } from "uvu";
import { runs } from "../stress/runs.js";

for (const { run, unit, short } of Object.values(runs))
  test(`${short} ${unit}`, async () => void (await run(short)));

test.run();
