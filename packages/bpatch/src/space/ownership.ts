import { BPatch_function } from "../image/function.js";
import { BPatch_point } from "../image/point.js";
import { expectInstance } from "../library/arguments.js";
import type { BPatch_addressSpace } from "./bpatch-address-space.js";

/** Throws unless the argument is a point of this space that can still be used. */
export function ownPoint(space: BPatch_addressSpace, point: unknown): BPatch_point {
  const own = expectInstance(point, BPatch_point, "the point");
  own.fn.checkUsable(space);
  return own;
}

export function ownFunction(space: BPatch_addressSpace, fn: unknown): BPatch_function {
  const own = expectInstance(fn, BPatch_function, "the function");
  own.checkUsable(space);
  return own;
}
