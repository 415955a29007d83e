import assert from "node:assert/strict";
import { BPatch_threadCreateEvent, BPatch_threadDestroyEvent } from "bpatch";
import { targetProgram, withMutator } from "./target.js";

/** Follows a program through many short threads. */
export function threads(count: number): Promise<string> {
  return withMutator(async (bpatch) => {
    let [created, destroyed] = [0, 0];
    bpatch.registerThreadEventCallback(BPatch_threadCreateEvent, () => created++);
    bpatch.registerThreadEventCallback(BPatch_threadDestroyEvent, () => destroyed++);
    const app = bpatch.processCreate(targetProgram(), ["target", "procession", String(count)]);
    app.continueExecution();
    await app.waitForExit();
    assert.deepEqual([app.getExitCode(), created, destroyed], [0, count, count + 1]);
    return "no event was missed";
  });
}
