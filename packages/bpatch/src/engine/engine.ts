import {
  type BorrowedFrame,
  CodeBuffer,
  type Expr,
  type Patch,
  type Place,
  snippetCompilerFor,
  type Tactic,
  type TacticCounts,
} from "@bpatch/codegen";
import type { Type } from "@bpatch/symtab";
import { BPatchError, warn } from "../library/errors.js";
import { settings } from "../library/settings.js";
import type { AddressSpace } from "../space/address-space.js";
import type { MappedObject } from "../space/mapped-object.js";
import { Batch, nameOf } from "./batch.js";

import type { DataHeap } from "./data-heap.js";
import type { Policy } from "./drafts.js";
import { keyOf } from "./installation.js";

import type { Insertion, Mutation, Refusal, Target } from "./mutation.js";
import { type Parts, partsFor } from "./parts.js";
import { currentSwitches } from "./runtimes.js";

import { inRunningOrder, isInternal, isSamePlace } from "./wishes.js";

/** A snippet as a C function with no parameters. */
export interface Standalone {
  readonly entry: number;
  /** Where its value is once it has run. */
  readonly result: { readonly address: number; readonly type: Type } | null;
  /** Gives back its memory. No thread may be in it. */
  release(): void;
}

/** What an address in generated code stands for. */
export interface GeneratedLocation {
  readonly target: Target;
  /** The run-time address of the original instruction whose unwinding rules hold here. */
  readonly address: number;
  /** Set while a probe has borrowed the stack. */
  readonly frame: BorrowedFrame | null;
  /** Whether it is in a probe, and not in a moved instruction. */
  readonly inProbe: boolean;
}

function byFunction(mutations: Iterable<Mutation>): Map<number, Mutation[]> {
  const groups = new Map<number, Mutation[]>();
  for (const mutation of mutations) {
    const group = groups.get(keyOf(mutation.target));
    if (group) group.push(mutation);
    else groups.set(keyOf(mutation.target), [mutation]);
  }
  return groups;
}

/** Keeps an address space's code in step with a set of mutations. */
export class Engine {
  allowsTraps = false;
  private isActive = true;
  private readonly parts: Parts;

  constructor(
    readonly memory: AddressSpace,
    parent?: Engine,
  ) {
    this.parts = partsFor(memory, parent?.parts);
    this.allowsTraps = parent?.allowsTraps ?? false;
    this.isActive = parent?.isActive ?? true;
  }

  /** The engine of a forked child, whose memory is a copy of this one's. */
  fork(memory: AddressSpace): Engine {
    return new Engine(memory, this);
  }

  get heap(): DataHeap {
    return this.parts.support.heap;
  }

  get active(): boolean {
    return this.isActive;
  }

  /** Makes those of the mutations that are safe, or if `atomic`, all or none. Gives the ones that are not. */
  add(mutations: readonly Mutation[], atomic: boolean): Refusal[] {
    const refusals = this.insert(mutations, atomic);
    this.followUnwinding();
    return refusals;
  }

  /** Mutations that it does not have are passed over. */
  remove(mutations: readonly Mutation[]): void {
    this.delete(mutations);
    this.followUnwinding();
  }

  has(mutation: Mutation): boolean {
    return this.parts.ledger.switchesOf(mutation) !== undefined;
  }

  mutations(): Mutation[] {
    return this.parts.ledger.mutations();
  }

  mutationsOf(target: Target): Mutation[] {
    return [...(this.parts.ledger.of(target)?.mutations ?? [])];
  }

  /** The user's insertions at a place, in the order in which they run. */
  snippetsAt(target: Target, place: Place): Insertion[] {
    const isThere = (each: Mutation): each is Insertion =>
      each.kind === "insert" && !each.internal && isSamePlace(each.place, place);
    return inRunningOrder(this.parts.ledger.of(target)?.mutations.filter(isThere) ?? []);
  }

  /** Inserts one of our own snippets. Throws if that is refused. */
  hook(target: Target, place: Place, snippet: Expr): Mutation {
    const mutation: Mutation = {
      kind: "insert",
      target,
      place,
      snippet,
      order: "last",
      guarded: false,
      internal: true,
    };
    const [refusal] = this.add([mutation], true);
    if (refusal) throw refusal.error;
    return mutation;
  }

  /** Where a function's own code can be called, whatever replaces it. Its entry probes do not run then. */
  originalEntry(target: Target): number {
    return this.parts.installer.bodyEntry(target);
  }

  /** Takes all but internal mutations out of the program, or puts them back. */
  setActive(active: boolean): void {
    this.memory.checkUsable();
    if (active === this.isActive) return;
    // The traps that are put back were allowed when they were first made.
    this.inBatch(new Batch(this.parts, { active, traps: "allowed" }), (batch) => {
      for (const { target, mutations } of this.parts.ledger.all()) batch.reduce(target, mutations);
      batch.drafts.commit();
    });
    this.isActive = active;
    this.followUnwinding();
  }

  /** Counters that are added from now on take no lock. `expectThreads` has to come before any second thread runs. */
  assumeOneThread(): void {
    this.parts.installer.hasOneThread = true;
  }

  expectThreads(): void {
    this.parts.installer.expectThreads();
  }

  /** Whether a trap leads to the probe at a place, or would lead to one. */
  usesTrap(target: Target, place: Place): boolean {
    const patch = this.parts.installer.of(target)?.patch;
    if (!patch || this.snippetsAt(target, place).length === 0)
      return this.inBatch(new Batch(this.parts, { active: true, traps: "allowed" }), (batch) =>
        batch.wouldTrap(target, place),
      );
    const { graph } = target.parsed;
    const blocks = patch.data.doors
      .filter(({ tactic }) => tactic === "trap")
      .map((door) => graph.blockContaining(door.instruction));
    const probes = blocks.length > 0 ? patch.probes().filter((probe) => isSamePlace(probe.place, place)) : [];
    return probes.some(({ mark }) =>
      blocks.includes(graph.blockContaining(patch.state(mark) - target.object.bias)),
    );
  }

  whyNotInstrumentable(target: Target): string | null {
    return new Batch(this.parts, this.policy()).obstacle(target);
  }

  /** The generated code that is in use for an object. */
  patchesOf(object: MappedObject): Patch[] {
    return [...this.parts.installer.all()].flatMap(({ target, patch }) =>
      target.object === object ? patch : [],
    );
  }

  /** How often each tactic is in use. */
  tactics(): TacticCounts {
    const total: TacticCounts = {};
    for (const { tactics } of this.parts.installer.all()) {
      for (const [tactic, count] of Object.entries(tactics) as [Tactic, number][])
        total[tactic] = (total[tactic] ?? 0) + count;
    }
    return total;
  }

  standalone(snippet: Expr): Standalone {
    const { heap, memory } = this;
    memory.checkUsable();
    const [object] = memory.objects();
    const runtime = new Batch(this.parts, this.policy()).runtimes.with(
      currentSwitches(!settings.trampRecursive),
    );
    let slot: number | undefined;
    const allocate = (size: number) => (slot ??= heap.allocate(size));
    try {
      const { address, content } = this.parts.code.place({ object }, (window) => {
        const buffer = new CodeBuffer(window);
        const result = snippetCompilerFor(object.code.isa).emitStandalone(buffer, snippet, runtime, allocate);
        return { buffer, result, size: buffer.offset };
      });
      const { buffer, result, size } = content;
      memory.write(address, buffer.link(address));
      let isReleased = false;
      const release = () => {
        if (isReleased) return;
        isReleased = true;
        this.parts.code.free(address, size);
        if (slot !== undefined) heap.free(slot);
      };
      return { entry: address, result, release };
    } catch (error) {
      if (slot !== undefined) heap.free(slot);
      throw error;
    }
  }

  /** Drops all that concerns an object that has been unloaded. */
  forgetObject(object: MappedObject): void {
    this.parts.ledger.forget(object);
    this.parts.installer.forget(object);
  }

  /** Readies the program to run with no mutator: takes out our hooks, and whatever needs a trap. */
  leave(): void {
    const { ledger, installer } = this.parts;
    installer.expectThreads();
    const needsUs = (mutation: Mutation) => isInternal(mutation) && mutation !== this.parts.unwinding.hook;
    const affected = ledger
      .all()
      .filter(({ target, mutations }) => installer.of(target)?.tactics.trap ?? mutations.some(needsUs));
    const refusals = this.inBatch(
      new Batch(this.parts, { active: this.isActive, traps: "none" }),
      (batch) => {
        for (const { target, mutations } of affected) {
          const wanted = mutations.filter((mutation) => !needsUs(mutation));
          batch.reduce(target, []);
          if (wanted.length > 0) batch.extend(target, wanted);
        }
        batch.drafts.commit();
        return batch.refusals;
      },
    );
    this.followUnwinding();
    if (refusals.length === 0) return;
    const names = [...new Set(refusals.map(({ mutation }) => nameOf(mutation.target)))];
    const listed = names.slice(0, 3).join(", ") + (names.length > 3 ? ` and ${names.length - 3} more` : "");
    warn(
      "refused",
      `instrumentation in ${listed} has been taken out: it needs a trap, which works only while the mutator is attached`,
    );
  }

  /** After `leave`, unmaps our memory if nothing is left in it. False while a thread is still in a deleted probe. */
  reclaim(): boolean {
    const { installer, code, support, unwinding } = this.parts;
    if (!installer.collect()) return false;
    if (!unwinding.hook || !this.has(unwinding.hook)) unwinding.release();
    if (code.unmapIfEmpty()) support.release();
    return true;
  }

  locate(pc: number): GeneratedLocation | null {
    const installation = this.parts.installer.at(pc);
    if (installation) return { target: installation.target, ...installation.patch.describe(pc) };
    const hop = this.parts.installer.hopThrough(pc);
    return hop && { ...hop, frame: null, inProbe: false };
  }

  doorbellGate(): number {
    return this.parts.support.doorbellGate();
  }

  threadIndexes(): number {
    return this.parts.support.threadIndexes();
  }

  private insert(mutations: readonly Mutation[], atomic: boolean): Refusal[] {
    const { ledger } = this.parts;
    this.memory.checkUsable();
    if (!this.isActive && !mutations.every(isInternal)) {
      const error = new BPatchError("badState", "mutations are off: call setMutationsActive(true) first");
      return mutations.map((mutation) => ({ mutation, error }));
    }
    const groups = byFunction(mutations.filter((mutation) => !this.has(mutation)));
    const isComing = (entry: number) => groups.has(entry);
    return this.inBatch(new Batch(this.parts, this.policy(), isComing), (batch) => {
      for (const added of groups.values()) batch.extend(added[0].target, added);
      if (atomic && batch.refusals.length > 0) return batch.refusals;
      // A probe that calls one of these functions now needs its guard, and has to save more.
      for (const account of ledger.relyingOn(isComing))
        if (!batch.drafts.has(account.target)) batch.reduce(account.target, account.mutations);
      batch.drafts.commit();
      return batch.refusals;
    });
  }

  private delete(mutations: readonly Mutation[]): void {
    this.memory.checkUsable();
    const going = new Set(mutations.filter((mutation) => this.has(mutation)));
    this.inBatch(new Batch(this.parts, this.policy()), (batch) => {
      for (const [{ target }] of byFunction(going).values())
        batch.reduce(
          target,
          this.mutationsOf(target).filter((mutation) => !going.has(mutation)),
        );
      batch.drafts.commit();
    });
  }

  /** Keeps the hook for unwinders in the program for just as long as the user's changes are. */
  private followUnwinding(): void {
    const { unwinding, ledger } = this.parts;
    const wanted = this.isActive && ledger.hasUserMutations ? unwinding.prepare() : undefined;
    // If it is refused, unwinders just stop at generated code.
    if (wanted && !this.has(wanted)) this.insert([wanted], true);
    else if (!wanted && unwinding.hook && this.has(unwinding.hook)) this.delete([unwinding.hook]);
  }

  private policy(): Policy {
    return { active: this.isActive, traps: this.allowsTraps ? "allowed" : "kept" };
  }

  private inBatch<T>(batch: Batch, work: (batch: Batch) => T): T {
    try {
      return work(batch);
    } finally {
      batch.drafts.discard();
    }
  }
}
