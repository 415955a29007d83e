import assert from "node:assert/strict";
import { fileURLToPath } from "node:url";
import { Running, sleepSync, until } from "test-support";
import { expectUnharmed, startTarget } from "./target.js";

/** A program takes this many kills, each leaving its probes in, before a new one is started. */
const KILLS_PER_TARGET = 10;
const LONGEST_DELAY_MS = 80;

/** Kills a busy mutator with SIGKILL at random moments. */
export async function kills(rounds: number): Promise<string> {
  const mutator = fileURLToPath(new URL("busy-mutator.mjs", import.meta.url));
  for (let left = rounds; left > 0; left -= KILLS_PER_TARGET) {
    const target = startTarget("living");
    for (let round = 0; round < Math.min(left, KILLS_PER_TARGET); round++) {
      const busy = new Running(process.execPath, [mutator, String(target.pid)]);
      until(() => busy.output.text !== "");
      sleepSync(Math.random() * LONGEST_DELAY_MS);
      busy.kill();
      assert.deepEqual([await busy.ended, busy.output.lines], ["SIGKILL", ["ready"]]);
      until(() => !target.isTraced);
    }
    await expectUnharmed(target);
  }
  return "the program was unharmed";
}
