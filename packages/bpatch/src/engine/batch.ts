import { PatchError, type Place, Planner, ProbesRefused } from "@bpatch/codegen";
import { BPatchError, toBPatchError } from "../library/errors.js";
import { settings } from "../library/settings.js";
import type { AddressSpace, Range } from "../space/address-space.js";
import type { CodeHeap } from "./code-heap.js";
import { borrowedBy, type Installation, keyOf } from "./installation.js";
import type { Installer } from "./installer.js";
import type { Account, Ledger } from "./ledger.js";
import type { Legacy } from "./legacy.js";
import { encodeManifest } from "./manifest.js";
import type { Mutation, Refusal, Target } from "./mutation.js";
import { currentSwitches, Runtimes } from "./runtimes.js";
import type { Support } from "./support.js";
import { Text } from "./text.js";
import { isInternal, Wishes } from "./wishes.js";

/** The parts of an engine. */
export interface Parts {
  readonly memory: AddressSpace;
  readonly code: CodeHeap;
  readonly support: Support;
  readonly ledger: Ledger;
  readonly installer: Installer;
  readonly legacy: Legacy;
}

export interface Policy {
  /** False leaves out all but internal mutations. */
  readonly active: boolean;
  /** `kept` allows a function as many traps as it has. */
  readonly traps: "allowed" | "kept" | "none";
}

interface Draft extends Account {
  readonly next: Installation | null;
}

/** A failure to plan, with the mutations that are known to cause it. */
class Setback {
  constructor(
    readonly error: Error,
    readonly culprits = new Map<Mutation, Error>(),
  ) {}
}

const switchesNow = (mutation: Mutation) =>
  currentSwitches(mutation.kind === "insert" && mutation.guarded && !mutation.internal);

/** Changes to many functions, which are planned and compiled while the program runs, and then made together. */
export class Batch {
  readonly refusals: Refusal[] = [];
  readonly runtimes: Runtimes;
  private readonly drafts = new Map<number, Draft>();
  private readonly borrowers = new Map<number, number>();
  private readonly text: Text;
  private planner: Planner | undefined;

  /** `isComing` tells the entries of the functions that the batch will patch. */
  constructor(
    private readonly parts: Parts,
    private readonly policy: Policy,
    isComing: (entry: number) => boolean = () => false,
  ) {
    const { memory, support, ledger } = parts;
    this.text = new Text(memory, (address) => ledger.borrowerOf(address) !== undefined);
    const isUntouched = (target: Target) =>
      !isComing(keyOf(target)) && !ledger.of(target) && this.text.firstForeignByte(target) === null;
    this.runtimes = new Runtimes(memory, support, isUntouched);
  }

  has(target: Target): boolean {
    return this.drafts.has(keyOf(target));
  }

  /** Why nothing at all can be done to a function, or null. */
  obstacle(target: Target): string | null {
    const { installer, legacy } = this.parts;
    const { problem } = target.parsed.graph;
    if (problem !== null || installer.of(target) || this.text.firstForeignByte(target) === null)
      return problem;
    const inherited = legacy.patchOf(target);
    if (inherited) installer.adopt(inherited);
    const foreign = inherited
      ? null
      : this.text.firstForeignByte(target, (address) => legacy.isEntryDoor(target.object, address));
    return foreign === null
      ? null
      : `its code at 0x${foreign.toString(16)} is not what the file has: something else has changed it`;
  }

  /** Gives a function as many of the `added` mutations as can be had, besides those that it keeps. */
  extend(target: Target, kept: readonly Mutation[], added: readonly Mutation[]): void {
    const obstacle = this.obstacle(target);
    if (obstacle === null) this.admit(target, kept, added);
    else this.refuse(added, new PatchError(obstacle));
  }

  /** Leaves a function with these of its mutations. Throws if that cannot be done. */
  reduce(target: Target, kept: readonly Mutation[]): void {
    if (!this.draft(target, kept, [])) return;
    // The larger patch did fit, so its shape serves where the smaller one's does not.
    const places = (this.parts.ledger.of(target)?.mutations ?? []).flatMap((each) =>
      each.kind === "insert" ? each.place : [],
    );
    const setback = this.draft(target, kept, places);
    if (setback) throw refusalFor(target, setback.error);
  }

  /** Whether an empty probe at a place would need a trap. */
  wouldTrap(target: Target, place: Place): boolean {
    const wishes = this.wishesFor(target, [], [place]);
    const [window] = this.parts.code.windowsOf(target.object);
    try {
      return this.plan(target, wishes, window, true).tactics.trap !== undefined;
    } catch (error) {
      if (error instanceof PatchError) return false;
      throw error;
    }
  }

  commit(): void {
    const { memory, installer, ledger } = this.parts;
    const drafts = [...this.drafts.values()];
    for (const object of new Set(drafts.flatMap(({ next, target }) => (next ? target.object : []))))
      memory.watchUnload(object);
    installer.exchange(drafts);
    this.drafts.clear();
    for (const { target, mutations, borrowed, assumptions } of drafts)
      ledger.record({ target, mutations, borrowed, assumptions }, switchesNow);
  }

  /** Gives back the memory of whatever has not been committed. */
  discard(): void {
    for (const { next } of this.drafts.values()) if (next) this.parts.installer.release(next);
    this.drafts.clear();
  }

  /** Gives the mutations that the function ends up with. */
  private admit(target: Target, kept: readonly Mutation[], added: readonly Mutation[]): readonly Mutation[] {
    for (let rest = added; rest.length > 0;) {
      const all = kept.length > 0 ? [...kept, ...rest] : rest;
      const setback = this.draft(target, all, [], rest.every(isInternal));
      if (!setback) return all;
      const blamed = rest.filter((mutation) => setback.culprits.has(mutation));
      if (rest.length === 1) {
        this.refuse(rest, setback.culprits.get(rest[0]) ?? setback.error);
        break;
      }
      if (blamed.length === 0) {
        const half = rest.length >> 1;
        return this.admit(target, this.admit(target, kept, rest.slice(0, half)), rest.slice(half));
      }
      for (const mutation of blamed) this.refuse([mutation], setback.culprits.get(mutation) ?? setback.error);
      rest = rest.filter((mutation) => !setback.culprits.has(mutation));
    }
    return kept;
  }

  private refuse(mutations: readonly Mutation[], cause: Error): void {
    const error = refusalFor(mutations[0].target, cause);
    for (const mutation of mutations) this.refusals.push({ mutation, error });
  }

  private wishesFor(target: Target, mutations: readonly Mutation[], reserved: readonly Place[]): Wishes {
    const switchesOf = (mutation: Mutation) =>
      this.parts.ledger.switchesOf(mutation) ?? switchesNow(mutation);
    const wishes = new Wishes(
      switchesOf,
      (switches) => this.runtimes.with(switches),
      this.parts.installer.inheritedFor(target),
    );
    for (const mutation of mutations) if (this.policy.active || isInternal(mutation)) wishes.add(mutation);
    for (const place of reserved) wishes.reserve(place);
    return wishes;
  }

  /** Plans a function's patch, in place of any that the batch has for it. */
  private draft(
    target: Target,
    mutations: readonly Mutation[],
    reserved: readonly Place[],
    isHook = false,
  ): Setback | null {
    const { ledger, installer } = this.parts;
    const wishes = this.wishesFor(target, mutations, reserved);
    this.runtimes.assumptions.clear();
    let next: Installation | null;
    try {
      next = wishes.isEmpty ? null : this.build(target, wishes, isHook);
    } catch (error) {
      if (!(error instanceof Error)) throw error;
      const setback = new Setback(toBPatchError(error));
      for (const [probe, reason] of error instanceof ProbesRefused ? error.reasons : []) {
        // Any one of several snippets may be at fault, but a place that is refused is refused to all.
        const members = wishes.membersOf(probe);
        if (members.length === 1 || reason instanceof PatchError)
          for (const member of members) setback.culprits.set(member, reason);
      }
      return setback;
    }

    const key = keyOf(target);
    const superseded = this.drafts.get(key)?.next;
    if (superseded) installer.release(superseded);
    const borrowed = [
      ...borrowedBy(next),
      ...borrowedBy(installer.inheritedFor(target)),
      ...(this.policy.active ? [] : (ledger.of(target)?.borrowed ?? [])),
    ];
    for (const { start, end } of borrowed) for (let at = start; at < end; at++) this.borrowers.set(at, key);
    this.drafts.set(key, { target, mutations, next, borrowed, assumptions: [...this.runtimes.assumptions] });
    return null;
  }

  private build(target: Target, wishes: Wishes, isHook: boolean): Installation {
    const { code, installer } = this.parts;
    const { object } = target;
    const present = this.policy.traps === "none" ? 0 : (installer.of(target)?.tactics.trap ?? 0);
    const mostTraps = this.policy.traps === "allowed" && !isHook ? Infinity : present;
    const inherited = installer.inheritedFor(target)?.patch;
    // Inherited probes have to be able to jump back.
    const within = inherited && {
      start: inherited.end - inherited.machine.reach,
      end: inherited.start + inherited.machine.reach,
    };
    const { replacement } = wishes;
    const calls = [...wishes.substitutions].filter(([, { kind }]) => kind !== "replace-instruction");
    const diversions = {
      calls,
      replacement,
      bodyEntry: replacement === undefined ? undefined : installer.bodyEntry(target),
    };

    const { address, content } = code.place(
      object,
      (window) => {
        const plan = this.plan(target, wishes, window, mostTraps > 0);
        if ((plan.tactics.trap ?? 0) > mostTraps)
          throw new PatchError("no jump fits, and traps are not allowed there");
        const { marks, doors, size: codeSize } = plan;
        const manifest = encodeManifest({
          entry: target.parsed.address,
          bias: object.bias,
          codeSize,
          marks,
          doors,
          diversions,
        });
        return { plan, manifest, size: codeSize + manifest.length };
      },
      within,
    );
    return {
      target,
      patch: content.plan.link(address),
      manifest: content.manifest,
      tactics: content.plan.tactics,
    };
  }

  private plan(target: Target, wishes: Wishes, window: Range, allowsTraps: boolean) {
    const { object, parsed } = target;
    const key = keyOf(target);
    const inherited = borrowedBy(this.parts.installer.inheritedFor(target));
    const isTaken = (linkAddress: number) => {
      const address = linkAddress + object.bias;
      const borrower = this.borrowers.get(address) ?? this.parts.ledger.borrowerOf(address);
      if (borrower === undefined && inherited.some(({ start, end }) => address >= start && address < end))
        return false;
      return borrower === undefined ? !this.text.isOriginal(object, address) : borrower !== key;
    };
    if (this.planner?.fn !== parsed) this.planner = new Planner(parsed);
    const { probes, substitutions, replacement, relocate } = wishes;
    return this.planner.plan({
      fn: parsed,
      bias: object.bias,
      window,
      probes,
      substitutions,
      replacement,
      relocate,
      allowsTraps,
      usesLiveness: settings.livenessAnalysis,
      isTaken,
    });
  }
}

function refusalFor({ object, parsed }: Target, cause: Error): BPatchError {
  const error = toBPatchError(cause);
  return error.within(`cannot instrument ${parsed.name} in ${object.name}`);
}
