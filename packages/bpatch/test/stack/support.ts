import { compileScenarios, type Running } from "test-support";
import type { BPatch_frame } from "../../src/index.js";
import { type Mutator, withMutator } from "../process/support.js";

export const build = (flags: string[] = [], compiler?: string) =>
  compileScenarios(new URL("fixtures/frames.c", import.meta.url), flags, compiler);

export function label(frame: BPatch_frame): string {
  return frame.getFrameType() === "frameNormal"
    ? (frame.findFunction()?.getName() ?? "?")
    : frame.getFrameType();
}

/** The labels from `first` out to `last`. */
export function span(frames: BPatch_frame[], first: string, last = "main"): string {
  const labels = frames.map(label);
  return labels.slice(labels.indexOf(first), labels.indexOf(last) + 1).join(" ");
}

/** A test on a program that it then kills. */
export const withProgram = (start: () => Running, body: (bpatch: Mutator, running: Running) => void) =>
  withMutator((bpatch) => {
    const running = start();
    try {
      body(bpatch, running);
    } finally {
      running.kill();
    }
  });

export const PLAIN = "rest sized aligned aligned aligned rest_and_exit last_call plain main";
export const HANDLERS =
  /^rest sized on_inner_signal frameSignal .*raise on_fault frameSignal fault_at_entry handlers main$/;

export const expectedSpans = [
  ["plain", PLAIN],
  ["handlers", HANDLERS],
] as const;

export const stackOf = (bpatch: Mutator, { pid }: Running) =>
  bpatch.processAttach(null, pid).getThreads()[0].getCallStack();
