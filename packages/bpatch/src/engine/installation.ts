import type { Patch, TacticCounts } from "@bpatch/codegen";
import type { Range } from "../space/address-space.js";
import type { Target } from "./mutation.js";

/** A patch and the memory that it holds. It never changes, so a forked child can share its parent's. */
export interface Installation {
  readonly target: Target;
  readonly patch: Patch;
  /** What goes at `patch.start`: its code, and then its manifest. */
  readonly image: Uint8Array;
  /** The bytes that it overwrites and other functions might want, by run-time address. */
  readonly borrowed: readonly Range[];
  readonly hasSharedDoor: boolean;
  readonly tactics: TacticCounts;
}

/** A function's run-time entry, by which the engine knows it. */
export const keyOf = ({ object, parsed }: Target): number => object.bias + parsed.address;
