import { build } from "@bpatch/codegen";
import type { Insertion, Instrumenter, Mutation, Target } from "../engine/index.js";
import type { BPatch_function } from "../image/function.js";
import { BPatchError, fail, reportAloud } from "../library/errors.js";
import { settings } from "../library/settings.js";
import type { BPatch_snippet } from "../snippets/snippet.js";
import type { BPatch_addressSpace } from "./bpatch-address-space.js";

/** Stands for one snippet at one or more points, so that it can be deleted. */
export class BPatchSnippetHandle {
  /** @internal */
  constructor(
    /** @internal */ readonly space: BPatch_addressSpace,
    /** @internal */ readonly snippet: BPatch_snippet,
    /** @internal */ readonly insertions: readonly Insertion[],
    /** @internal */ readonly parent?: BPatchSnippetHandle,
  ) {}

  getAddressSpace(): BPatch_addressSpace {
    return this.space;
  }

  /** The functions that the snippet is in. */
  getFunctions(): BPatch_function[] {
    const functionOf = ({ object, parsed }: Target) =>
      this.space.getImage().objectFor(object).functionAt(parsed.address);
    return [...new Set(this.insertions.map(({ target }) => functionOf(target)))];
  }
}

/** The changes that a mutator has asked for in one address space, made or waiting in an insertion set. */
export class Changes {
  private pending: Set<Mutation> | undefined;
  private readonly handles = new Map<Mutation, BPatchSnippetHandle>();
  private readonly deleted = new WeakSet<BPatchSnippetHandle>();

  constructor(private readonly engine: Instrumenter) {}

  /** Gives a forked child a handle of its own for each snippet that it has inherited. */
  inherit(parent: Changes, space: BPatch_addressSpace): void {
    for (const handle of new Set(parent.handles.values())) {
      const insertions = handle.insertions.filter((insertion) => this.engine.has(insertion));
      this.track(new BPatchSnippetHandle(space, handle.snippet, insertions, handle));
    }
  }

  /** Makes all of them or none, now or when the insertion set is finalised. */
  make(mutations: readonly Mutation[]): void {
    this.engine.memory.checkUsable();
    if (!this.engine.active) fail("badState", "mutations are off: call setMutationsActive(true) first");
    if (this.pending) {
      for (const mutation of mutations) this.pending.add(mutation);
      return;
    }
    const refusal = mutations.length > 0 ? this.engine.add(mutations, true).at(0) : undefined;
    if (refusal) throw refusal.error;
  }

  undo(mutations: readonly Mutation[]): void {
    this.engine.memory.checkUsable();
    const made = mutations.filter((mutation) => !this.pending?.delete(mutation) && this.engine.has(mutation));
    if (made.length > 0) this.engine.remove(made);
  }

  /** What has been done to a function, and what is waiting to be. */
  of(target: Target): Mutation[] {
    const waiting = [...(this.pending ?? [])].filter((mutation) => mutation.target.parsed === target.parsed);
    return [...this.engine.mutationsOf(target), ...waiting];
  }

  insert(handle: BPatchSnippetHandle): BPatchSnippetHandle {
    this.make(handle.insertions);
    return this.track(handle);
  }

  delete(handle: BPatchSnippetHandle): void {
    const isThere = (insertion: Insertion) => this.engine.has(insertion) || this.pending?.has(insertion);
    if (this.deleted.has(handle) || (handle.insertions.length > 0 && !handle.insertions.some(isThere))) {
      fail("badState", "the snippet is not in the process: it has been deleted, or was never inserted");
    }
    if (!settings.baseTrampDeletion) this.keepTrampolines(handle.insertions);
    this.undo(handle.insertions);
    this.deleted.add(handle);
    for (const insertion of handle.insertions) this.handles.delete(insertion);
  }

  handleOf(insertion: Insertion): BPatchSnippetHandle | undefined {
    return this.handles.get(insertion);
  }

  inheritedFrom(parent: BPatchSnippetHandle): BPatchSnippetHandle | null {
    const handle = parent.insertions.map((insertion) => this.handles.get(insertion)).find(Boolean);
    return handle?.parent === parent ? handle : null;
  }

  forget(isGone: (mutation: Mutation) => boolean): void {
    for (const mutation of this.handles.keys()) if (isGone(mutation)) this.handles.delete(mutation);
    for (const mutation of this.pending ?? []) if (isGone(mutation)) this.pending?.delete(mutation);
  }

  begin(): void {
    this.engine.memory.checkUsable();
    this.pending ??= new Set();
  }

  /** Reports each refusal, and says whether there was none. */
  finalize(atomic: boolean): boolean {
    const mutations = [...(this.pending ?? fail("badState", "no insertion set has been begun"))];
    this.pending = undefined;
    this.engine.memory.checkUsable();
    if (!this.engine.active)
      throw new BPatchError("badState", "mutations are off: the insertion set is dropped");
    const refusals = mutations.length > 0 ? this.engine.add(mutations, atomic) : [];
    for (const error of new Set(refusals.map((refusal) => refusal.error))) reportAloud(error);
    for (const mutation of mutations) if (!this.engine.has(mutation)) this.handles.delete(mutation);
    return refusals.length === 0;
  }

  /** An empty snippet that has no handle keeps a place patched. */
  private keepTrampolines(insertions: readonly Insertion[]): void {
    this.engine.memory.checkUsable();
    const isKept = ({ target, place }: Insertion) =>
      this.engine.snippetsAt(target, place).some((each) => !this.handles.has(each));
    const unkept = insertions.filter((insertion) => this.engine.has(insertion) && !isKept(insertion));
    this.engine.add(
      unkept.map((insertion) => ({ ...insertion, snippet: build.nothing() })),
      false,
    );
  }

  private track(handle: BPatchSnippetHandle): BPatchSnippetHandle {
    for (const insertion of handle.insertions) this.handles.set(insertion, handle);
    return handle;
  }
}
