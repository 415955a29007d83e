import { PatchError, type PatchRequest, type Place, Planner, ProbesRefused } from "@bpatch/codegen";
import { toBPatchError } from "../library/errors.js";
import { settings } from "../library/settings.js";
import type { Range } from "../space/address-space.js";
import { borrowedBy, type Installation, keyOf } from "./installation.js";
import { type Account, emptyAccount, type Intent } from "./ledger.js";
import { encodeManifest } from "./manifest.js";
import type { Mutation, Target } from "./mutation.js";
import type { Parts } from "./parts.js";
import { currentSwitches, type Runtimes } from "./runtimes.js";
import type { Text } from "./text.js";
import { isInternal, Wishes } from "./wishes.js";

/** Saving a jump is not worth a search for callers in our own hooks, nor where the thread stops anyway. */
const mayBeHot = (mutation: Mutation) =>
  mutation.kind !== "insert" || !(mutation.internal || mutation.snippet.kind === "doorbell");

export interface Policy {
  /** False leaves out all but internal mutations. */
  readonly active: boolean;
  /** `kept` allows a function as many traps as it has. */
  readonly traps: "allowed" | "kept" | "none";
}

export interface DraftOptions {
  /** Places that shape the patch as if they had a probe. */
  readonly reserved?: readonly Place[];
  readonly addsNoTrap?: boolean;
}

/** A failure to plan, with the mutations that are known to cause it. */
export interface Setback {
  readonly error: Error;
  readonly culprits: ReadonlyMap<Mutation, Error>;
}

interface Draft extends Account {
  readonly next: Installation | null;
}

const switchesNow = (mutation: Mutation) =>
  currentSwitches(mutation.kind === "insert" && mutation.guarded && !mutation.internal);

/** The next patches of some functions: compiled and given their memory, but not yet in the program. */
export class Drafts {
  private readonly drafts = new Map<number, Draft>();
  private readonly borrowers = new Map<number, number>();
  private planner: Planner | undefined;
  private isUnwound: boolean | undefined;

  constructor(
    private readonly parts: Parts,
    private readonly policy: Policy,
    private readonly text: Text,
    private readonly runtimes: Runtimes,
  ) {}

  has(target: Target): boolean {
    return this.drafts.has(keyOf(target));
  }

  /** A function's account as it will be. */
  accountOf(target: Target): Account {
    return this.drafts.get(keyOf(target)) ?? this.parts.ledger.of(target) ?? emptyAccount(target);
  }

  /** A function's patch as it will be. */
  installationOf(target: Target): Installation | null {
    const draft = this.drafts.get(keyOf(target));
    return draft ? draft.next : this.parts.installer.of(target);
  }

  plannerFor({ parsed }: Target): Planner {
    if (this.planner?.fn !== parsed) this.planner = new Planner(parsed);
    return this.planner;
  }

  /** Plans a function's patch, in place of any that was drafted for it. After a setback, that one stays. */
  draft(intent: Intent, options: DraftOptions = {}): Setback | null {
    const { ledger, installer } = this.parts;
    const { target, mutations, loans, lent } = intent;
    const wishes = this.wishesFor(intent, options);
    this.runtimes.assumptions.clear();
    let next: Installation | null;
    try {
      next =
        wishes.isEmpty && (lent.length === 0 || !this.policy.active)
          ? null
          : this.build(intent, wishes, options);
    } catch (error) {
      return { error: toBPatchError(error), culprits: culpritsOf(error, wishes) };
    }

    const key = keyOf(target);
    const superseded = this.drafts.get(key)?.next;
    if (superseded) installer.release(superseded);
    const kept = this.policy.active
      ? borrowedBy(installer.inheritedFor(target))
      : (ledger.of(target)?.borrowed ?? []);
    const borrowed = [...borrowedBy(next), ...kept];
    for (const { start, end } of borrowed) for (let at = start; at < end; at++) this.borrowers.set(at, key);
    this.drafts.set(key, {
      target,
      mutations,
      loans,
      lent,
      next,
      borrowed,
      assumptions: [...this.runtimes.assumptions],
    });
    return null;
  }

  /** The link-time addresses at which a function's patch would have no room for a jump. */
  stuckDoors(intent: Intent, options: DraftOptions) {
    const [window] = this.parts.code.windowsOf(intent.target);
    return this.plannerFor(intent.target).stuckDoors(
      this.requestFor(intent, this.wishesFor(intent, options), window, true),
    );
  }

  commit(): void {
    const { memory, installer, ledger } = this.parts;
    const drafts = [...this.drafts.values()];
    for (const object of new Set(drafts.flatMap(({ next, target }) => (next ? target.object : []))))
      memory.watchUnload(object);
    installer.exchange(drafts);
    this.drafts.clear();
    ledger.record(
      drafts.map(({ target, mutations, loans, lent, borrowed, assumptions }) => ({
        target,
        mutations,
        loans,
        lent,
        borrowed,
        assumptions,
      })),
      switchesNow,
    );
  }

  /** Gives back the memory of whatever has not been committed. */
  discard(): void {
    for (const { next } of this.drafts.values()) if (next) this.parts.installer.release(next);
    this.drafts.clear();
  }

  private wishesFor({ target, mutations }: Intent, { reserved = [] }: DraftOptions): Wishes {
    const { ledger, installer } = this.parts;
    const switchesOf = (mutation: Mutation) => ledger.switchesOf(mutation) ?? switchesNow(mutation);
    const wishes = new Wishes(
      switchesOf,
      (switches) => this.runtimes.with(switches),
      installer.inheritedFor(target),
    );
    for (const mutation of mutations) if (this.policy.active || isInternal(mutation)) wishes.add(mutation);
    for (const place of reserved) wishes.reserve(place);
    return wishes;
  }

  private build(intent: Intent, wishes: Wishes, options: DraftOptions): Installation {
    const { code, installer } = this.parts;
    const { target } = intent;
    const mostTraps = this.mostTraps(intent, options);
    const { replacement } = wishes;
    const calls = [...wishes.substitutions].filter(([, { kind }]) => kind !== "replace-instruction");
    const diversions = {
      calls,
      replacement,
      bodyEntry: replacement === undefined ? undefined : installer.bodyEntry(target),
    };

    const make = (window: Range) => {
      const plan = this.plannerFor(target).plan(this.requestFor(intent, wishes, window, mostTraps > 0));
      if ((plan.tactics.trap ?? 0) > mostTraps)
        throw new PatchError("no jump fits, and traps are not allowed there");
      const manifest = this.parts.memory.linker
        ? new Uint8Array(0)
        : encodeManifest({ ...plan.outline, codeSize: plan.size, diversions });
      return { plan, manifest, size: plan.size + manifest.length };
    };
    const { address, content } = code.place(target, make, installer.rangeFor(target));
    const { plan, manifest } = content;
    const patch = plan.link(address);
    const wantsShortcuts = !target.parsed.isGo && intent.mutations.some(mayBeHot);
    const codeForOneThread = installer.hasOneThread ? plan.codeForOneThread(patch) : undefined;
    return { target, patch, manifest, tactics: plan.tactics, codeForOneThread, wantsShortcuts };
  }

  private mostTraps({ target, lent }: Intent, { addsNoTrap }: DraftOptions): number {
    const traps = this.parts.memory.linker ? "none" : this.policy.traps;
    // When a trap has to go, its function's whole patch goes, which would bring lent bytes back into use.
    if (traps === "none" || lent.length > 0 || this.parts.installer.inheritedFor(target)) return 0;
    return traps === "allowed" && !addsNoTrap
      ? Infinity
      : (this.parts.installer.of(target)?.tactics.trap ?? 0);
  }

  private requestFor(
    { target, loans, lent }: Intent,
    wishes: Wishes,
    window: Range,
    allowsTraps: boolean,
  ): PatchRequest {
    const { object, parsed } = target;
    const { active } = this.policy;
    const key = keyOf(target);
    const isTaken = (linkAddress: number) => {
      const address = linkAddress + object.bias;
      const borrower = this.borrowers.get(address) ?? this.parts.ledger.borrowerOf(address);
      if (borrower !== undefined) return borrower !== key;
      const isInherited = borrowedBy(this.parts.installer.inheritedFor(target)).some(
        ({ start, end }) => address >= start && address < end,
      );
      return !isInherited && !this.text.isOriginal(object, address);
    };
    const inherited = this.parts.installer.inheritedFor(target)?.patch.data;
    const inheritedIslands = inherited?.doors.flatMap(({ island }) =>
      island !== undefined && parsed.graph.blockContaining(island) < 0 ? island : [],
    );
    return {
      fn: parsed,
      bias: object.bias,
      window,
      probes: wishes.probes,
      substitutions: wishes.substitutions,
      replacement: wishes.replacement,
      relocate: wishes.relocate,
      allowsTraps,
      needsUnwindTable: (this.isUnwound ??= this.parts.unwinding.isWanted()) && !parsed.isGo,
      usesLiveness: settings.livenessAnalysis,
      processorFeatures: () => this.runtimes.with(0).processorFeatures(),
      leadsHome: (address) => this.parts.installer.isBodyEntryIn(object, address),
      isTaken,
      vacate: [...(active ? lent : []), ...(inherited?.vacated ?? [])],
      islands: [...(active ? loans.map(({ address }) => address) : []), ...(inheritedIslands ?? [])],
    };
  }
}

/** Any one of a probe's snippets may be at fault, but a place that is refused is refused to all of them. */
function culpritsOf(error: unknown, wishes: Wishes): Map<Mutation, Error> {
  const culprits = new Map<Mutation, Error>();
  for (const [probe, reason] of error instanceof ProbesRefused ? error.reasons : []) {
    const members = wishes.membersOf(probe);
    if (members.length === 1 || reason instanceof PatchError)
      for (const member of members) culprits.set(member, reason);
  }
  return culprits;
}
