import type { BPatch_addressSpace } from "../space/bpatch-address-space.js";
import type { Mutatee } from "./mutatee.js";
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

type Handlers = Map<number, (ring: Ring) => void>;

let nextId = Object.keys(HookDoorbell).length;
const everywhere: Handlers = new Map();
const byOwner = new WeakMap<BPatch_addressSpace, Handlers>();

/**
 * Gives the id that generated code rings with. With an owner, it holds in that process and in those that are
 * forked from it, and the handler is kept only as long as they are.
 */
export function registerDoorbell(handler: (ring: Ring) => void, owner?: BPatch_addressSpace): number {
  if (owner && !byOwner.has(owner)) byOwner.set(owner, new Map());
  ((owner && byOwner.get(owner)) ?? everywhere).set(nextId, handler);
  return nextId++;
}

export function ringDoorbell(id: number, ring: Ring): void {
  let handler = everywhere.get(id);
  for (let at: Mutatee | undefined = ring.process.mutatee; at && !handler; at = at.original) {
    handler = byOwner.get(at.process)?.get(id);
  }
  handler?.(ring);
}
