// The quickest of the real programs. `npm run real-programs` runs them all.
import { test } from "uvu";
import * as assert from "uvu/assert";
import { programs } from "../real-programs/programs.js";
import { shortcomings, tryProgram } from "../real-programs/trial.js";

for (const name of ["gzip", "sed", "libc"]) {
  test(`${name} behaves the same with a counter in every block`, async () => {
    const trial = await tryProgram(programs[name]);
    assert.equal(shortcomings(trial), []);
    assert.is(trial.compared > 10_000, programs[name].oracle !== undefined);
  });
}

test.run();
