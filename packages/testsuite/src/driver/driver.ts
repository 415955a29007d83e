import type { Setting } from "../harness/context.js";
import type { Outcome } from "./outcome.js";

/** Runs tests one at a time: in this process, or in a `test_driver` that this process watches. */
export interface Driver {
  run(setting: Setting): Promise<Outcome>;
  close(): Promise<void>;
}

/** At the time limit the mutatees die, which ends most waits. A driver that goes on much longer is hung. */
export function hangLimitMs({ timeLimitSeconds }: Setting): number {
  return (timeLimitSeconds + Math.min(timeLimitSeconds, 5)) * 1000;
}

export function hangReason({ timeLimitSeconds }: Setting): string {
  return `the driver hung past the time limit of ${timeLimitSeconds} s`;
}
