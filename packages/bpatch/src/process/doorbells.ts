import type { BPatch_process } from "./process.js";
import type { BPatch_thread } from "./thread.js";

/** Generated code has stopped its own thread, which goes on when the handler returns. */
export interface Ring {
  readonly process: BPatch_process;
  readonly thread: BPatch_thread;
  readonly value: bigint;
  readonly second: bigint;
}

/** The doorbells of our own hooks. */
export const HookDoorbell = { exit: 0, fork: 1, loader: 2 } as const;

const FIRST_ID = Object.keys(HookDoorbell).length;
const handlers: ((ring: Ring) => void)[] = [];

/** Gives the id that generated code rings with. It holds in every process, so a forked child's rings too. */
export function registerDoorbell(handler: (ring: Ring) => void): number {
  return FIRST_ID + handlers.push(handler) - 1;
}

export function ringDoorbell(id: number, ring: Ring): void {
  if (id - FIRST_ID < handlers.length) handlers[id - FIRST_ID](ring);
}
