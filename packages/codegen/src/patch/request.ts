import type { ParsedFunction } from "@bpatch/parse";
import type { FunctionType } from "@bpatch/symtab";
import type { Window } from "../emit/index.js";
import type { Expr, Runtime } from "../snippet/index.js";
import { PatchError, type Place } from "./place.js";

/** Snippets that run one after another at one place. */
export interface Probe {
  readonly place: Place;
  /** It tells apart the probes of one place, and is the same from one plan to the next. */
  readonly layer: number;
  readonly snippets: readonly Expr[];
  readonly runtime: Runtime;
  readonly point?: unknown;
  readonly signature?: () => FunctionType | undefined;
  /**
   * Code that exists already, to run instead of snippets, by the instruction that the program runs next.
   * The caller leads it back to the probe's end.
   */
  readonly detours?: ReadonlyMap<number, number>;
}

/** What to do in place of one instruction. */
export type Substitution =
  | { readonly kind: "remove-call" }
  | { readonly kind: "redirect-call"; readonly destination: number }
  | { readonly kind: "replace-instruction"; readonly probe: Probe };

/** All that is wanted of one function. Its own addresses are link-time ones, and destinations run-time ones. */
export interface PatchRequest {
  readonly fn: ParsedFunction;
  readonly bias: number;
  /** Where the generated code will be put. */
  readonly window: Window;
  /** Those of one place run in this order. */
  readonly probes: readonly Probe[];
  readonly substitutions?: ReadonlyMap<number, Substitution>;
  /** Where to go, after any entry probes, instead of running the function. */
  readonly replacement?: number;
  /** Asks for a copy of the whole function, however few the probes. */
  readonly relocate?: boolean;
  readonly allowsTraps?: boolean;
  /** Asks for call-frame information after the code. */
  readonly needsUnwindTable?: boolean;
  /** False makes every register count as live. */
  readonly usesLiveness?: boolean;
  /** See `Runtime`. Without it, nothing is assumed of the processor. */
  readonly processorFeatures?: () => ReadonlySet<string>;
  /** Whether generated code at a run-time address only leads into this function's own file. */
  readonly leadsHome?: (address: number) => boolean;
  /** Places in its code, found with `Planner.vacancy`, to leave free for the islands of other functions. */
  readonly vacate?: readonly number[];
  /** Places that other functions leave free for its own islands. */
  readonly islands?: readonly number[];
  /** Whether another function's patch uses this byte of padding. */
  readonly isTaken?: (address: number) => boolean;
}

/** A refusal that is down to certain probes: the rest may well be possible without them. */
export class ProbesRefused extends PatchError {
  constructor(readonly reasons: ReadonlyMap<Probe, Error>) {
    super([...reasons.values()][0].message);
  }
}

export const hex = (address: number): string => `0x${address.toString(16)}`;
