import { Skip } from "../harness/skip.js";

export type Verdict = "PASSED" | "FAILED" | "CRASHED" | "SKIPPED";

export interface Outcome {
  readonly verdict: Verdict;
  /** Why, unless it passed. */
  readonly reason?: string;
  /** What `-log` shows. */
  readonly log: readonly string[];
}

/** The outcome of a test, or of a compilation, that threw. */
export function outcomeOfError(error: unknown): Outcome {
  if (error instanceof Skip) return { verdict: "SKIPPED", reason: error.message, log: [] };
  if (!(error instanceof Error)) return { verdict: "FAILED", reason: String(error), log: [] };
  return { verdict: "FAILED", reason: error.message, log: [error.stack ?? error.message] };
}
