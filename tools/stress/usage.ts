import assert from "node:assert/strict";
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { descriptorCount, statusField } from "test-support";

/** What V8's own books may come to, however long the run. */
const HEAP_SLACK_KB = 1024;
const TRACER_SLACK_KB = 512;

export interface Usage {
  readonly targetKb: number;
  readonly heapKb: number;
  readonly tracerKb: number;
  readonly descriptors: readonly number[];
}

/** Compiled code is on the heap too, and megabytes of it would pass for a leak. This lasts until the process ends. */
export function stopCompiling(): void {
  for (const flag of ["--no-opt", "--no-maglev", "--no-sparkplug", "--no-flush-bytecode"])
    setFlagsFromString(flag);
}

/** The memory and descriptors of a traced target, of this mutator and of its tracer. */
export function usageOf(pid: number): Usage {
  setFlagsFromString("--expose-gc");
  // Array buffers are freed in the background, which the second collection waits for.
  runInNewContext("gc(); gc()");
  const tracer = Number(statusField(pid, "TracerPid"));
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return {
    targetKb: Number(statusField(pid, "VmSize")),
    heapKb: Math.round((heapUsed + arrayBuffers) / 1024),
    tracerKb: Number(statusField(tracer, "VmRSS")),
    descriptors: [pid, process.pid, tracer].map(descriptorCount),
  };
}

/** Fails if anything has grown, and otherwise says by how little. */
export function expectNoGrowth(before: Usage, after: Usage): string {
  const [target, heap, tracer] = (["targetKb", "heapKb", "tracerKb"] as const).map(
    (key) => after[key] - before[key],
  );
  const summary = `growth in kB: program ${target}, mutator's heap ${heap}, tracer ${tracer}`;
  assert.ok(target <= 0 && heap < HEAP_SLACK_KB && tracer < TRACER_SLACK_KB, summary);
  assert.deepEqual(after.descriptors, before.descriptors, "the descriptors have changed");
  return summary;
}
