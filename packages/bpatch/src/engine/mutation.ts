import type { Expr, Place } from "@bpatch/codegen";
import type { ParsedFunction } from "@bpatch/parse";
import type { FunctionType } from "@bpatch/symtab";
import type { BPatchError } from "../library/errors.js";
import type { MappedObject } from "../space/mapped-object.js";

/** A function at its place in an address space. */
export interface Target {
  readonly object: MappedObject;
  readonly parsed: ParsedFunction;
}

export interface Insertion {
  readonly kind: "insert";
  readonly target: Target;
  readonly place: Place;
  readonly snippet: Expr;
  /** Where it goes among the snippets that are at the place already. */
  readonly order: "first" | "last";
  /** Whether it is skipped inside another snippet. The first insertion at a place decides for the rest. */
  readonly guarded: boolean;
  /** One of our own hooks: never guarded, never by a trap, and in force while mutations are off. */
  readonly internal?: boolean;
  /** The caller's own name for the place. It becomes the `point` of the site that the snippet is compiled for. */
  readonly point?: unknown;
  /** The function's own type at its entry and exits, and the callee's at a call. Asked only on need. */
  readonly signature?: () => FunctionType | undefined;
}

/**
 * A change to a function's code. It is its own handle: the same object removes it, in the process that it was
 * added to and in each child that inherits it. `address` is a link-time address and `destination` a run-time
 * one. Of two changes to one instruction, or two replacements of one function, the later holds.
 */
export type Mutation =
  | Insertion
  | { readonly kind: "remove-call"; readonly target: Target; readonly address: number }
  | {
      readonly kind: "redirect-call";
      readonly target: Target;
      readonly address: number;
      readonly destination: number;
    }
  | {
      readonly kind: "replace-instruction";
      readonly target: Target;
      readonly address: number;
      readonly snippet: Expr;
    }
  | { readonly kind: "replace-function"; readonly target: Target; readonly destination: number }
  | { readonly kind: "relocate"; readonly target: Target };

export interface Refusal {
  readonly mutation: Mutation;
  /** Not yet reported. Its message names the function. */
  readonly error: BPatchError;
}
