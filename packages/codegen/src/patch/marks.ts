import type { Place } from "./place.js";

/** What a stretch of generated code is. It reaches from its mark to the next. */
export const Span = {
  /** Original instructions with their original lengths. */
  copied: 0,
  /** Stands for one instruction. Once past its start, a thread has to finish it. */
  rewritten: 1,
  /** Stands for a conditional jump. Past its start it is glue. */
  branch: 2,
  /** A jump to an instruction that runs at its original address. */
  pinned: 3,
  /** Jumps and no-ops. */
  glue: 4,
  /** Code that a thread has to finish, and that ends in an exit. */
  transit: 5,
  /** Has to be finished once begun. There is always room for a jump at its end. */
  probe: 6,
  /** Takes back what a door, or the marker before it, has done. Like a probe, but it has always been begun. */
  undo: 7,
} as const;

export const SPAN_MASK = 7;

export const MarkFlag = {
  /** Other functions run the original too. */
  shared: 1 << 3,
  /** Transits end here, and there is room for a jump. */
  exit: 1 << 4,
  /** A probe in which a thread can stay for long, or a diversion that its callee may return to. */
  callsOut: 1 << 5,
  /** A probe that runs on every way to its instruction, or a transit that only goes there. */
  leads: 1 << 6,
  /** A probe that runs instead of its instruction. */
  substitutes: 1 << 7,
} as const;

/** A mark is four words. `state` and `source` are link-time addresses, as distances from the entry. */
export const MarkField = {
  offset: 0,
  /** A span, flags, and for a probe, its kind of place and its layer. */
  tag: 1,
  /** The original instruction that the program is about to run. */
  state: 2,
  /** For a probe, the instruction that its place names. */
  source: 3,
  size: 4,
} as const;

const PLACE_KINDS: readonly Place["kind"][] = [
  "entry",
  "exit",
  "before-call",
  "after-call",
  "before-instruction",
  "after-instruction",
  "block",
  "edge",
];
const PLACE_SHIFT = 8;
const LAYER_SHIFT = 16;

export const probeTag = (place: Place, layer: number): number =>
  Span.probe | (PLACE_KINDS.indexOf(place.kind) << PLACE_SHIFT) | (layer << LAYER_SHIFT);

export const layerOf = (tag: number): number => tag >> LAYER_SHIFT;

export function placeOf(tag: number, state: number, source: number): Place {
  const kind = PLACE_KINDS[(tag >> PLACE_SHIFT) & 0xff];
  if (kind === "entry") return { kind };
  return kind === "edge" ? { kind, address: source, target: state } : { kind, address: source };
}
