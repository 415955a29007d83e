import type { Mutation } from "../engine/index.js";
import type { BPatch_function } from "../image/function.js";
import type { BPatch_point } from "../image/point.js";
import { fail } from "../library/errors.js";
import type { SnippetLike } from "../snippets/snippet.js";
import { BPatch_variableExpr } from "../snippets/variable.js";
import type { BPatch_addressSpace } from "./bpatch-address-space.js";
import { ownFunction, ownPoint } from "./ownership.js";
import { type Clone, cloneFor, type CloneSymbol, pointAt } from "./wrapping.js";

const isReplacement = ({ kind }: Mutation) => kind === "replace-function";

const leadingTo = (destination: number, { stubs }: Clone): Mutation[] =>
  stubs.map(({ target }) => ({ kind: "replace-function", target, destination }));

/** Puts other code in the place of a program's calls, instructions and functions, and takes it out again. */
export class Replacements {
  /** By the entry of the function that is wrapped. */
  private readonly clones = new Map<number, Clone>();

  constructor(private readonly space: BPatch_addressSpace) {}

  removeCall(point: BPatch_point): void {
    this.space.changes.make([{ kind: "remove-call", ...this.callAt(point) }]);
  }

  redirectCall(point: BPatch_point, callee: BPatch_function): void {
    const call = this.callAt(point);
    const destination = ownFunction(this.space, callee).callee.address;
    this.space.changes.make([{ kind: "redirect-call", ...call, destination }]);
  }

  replaceInstruction(point: BPatch_point, snippet: SnippetLike): void {
    const { space } = this;
    const { spec, fn, linkAddress: address } = ownPoint(space, point);
    if (spec.kind === "edge") fail("badArgument", "an edge has no instruction to replace");
    space.changes.make([
      { kind: "replace-instruction", target: fn.target, address, snippet: space.exprOf(snippet) },
    ]);
  }

  revertInstruction(point: BPatch_point): void {
    const { fn, linkAddress } = ownPoint(this.space, point);
    this.revert(
      fn,
      (mutation) => "address" in mutation && mutation.address === linkAddress,
      "that instruction",
    );
  }

  replaceFunction(old: BPatch_function, replacement: BPatch_function): void {
    this.space.changes.make([this.replacement(old, replacement)]);
  }

  revertFunction(old: BPatch_function): void {
    this.revert(ownFunction(this.space, old), isReplacement, old.getName());
  }

  wrap(old: BPatch_function, wrapper: BPatch_function, clone: CloneSymbol): void {
    const { space } = this;
    const replacement = this.replacement(old, wrapper);
    if (this.clones.has(old.address)) fail("badState", `${old.getName()} is wrapped already`);
    if (clone instanceof BPatch_variableExpr) space.exprOf(clone);
    else if (typeof clone !== "string") ownFunction(space, clone);
    const made = cloneFor(space, clone);
    const destination = space.instrumenter.originalEntry(old.target);
    space.memory.whilePaused(() => {
      space.changes.make([replacement, ...leadingTo(destination, made)]);
      pointAt(space, made, destination);
    });
    this.clones.set(old.address, made);
    if (typeof clone === "string" && made.stubs.length === 0)
      space.getImage().addClone(clone, old, destination);
  }

  unwrap(old: BPatch_function): void {
    const { space } = this;
    const { changes } = space;
    const clone = this.clones.get(ownFunction(space, old).address);
    if (!clone) fail("badState", `${old.getName()} is not wrapped`);
    // A thread may still be in the wrapper, so the clone goes on leading to the function.
    space.memory.whilePaused(() => {
      changes.undo([old, ...clone.stubs].flatMap((fn) => changes.of(fn.target).filter(isReplacement)));
      changes.make(leadingTo(old.address, clone));
      pointAt(space, clone, old.address);
    });
    this.clones.delete(old.address);
    space.getImage().forgetClones(old);
  }

  private callAt(point: BPatch_point) {
    const own = ownPoint(this.space, point);
    if (!own.callSite) fail("badArgument", `the point at ${String(own)} is not a call`);
    return { target: own.fn.target, address: own.linkAddress };
  }

  private replacement(old: BPatch_function, replacement: BPatch_function): Mutation {
    const destination = ownFunction(this.space, replacement).callee.address;
    if (ownFunction(this.space, old).address === destination)
      fail("badArgument", `${old.getName()} cannot replace itself`);
    return { kind: "replace-function", target: old.target, destination };
  }

  private revert(fn: BPatch_function, matches: (mutation: Mutation) => boolean, what: string): void {
    const { changes } = this.space;
    const mutations = changes.of(fn.target).filter(matches);
    if (mutations.length === 0) fail("badState", `${what} has not been replaced`);
    changes.undo(mutations);
  }
}
