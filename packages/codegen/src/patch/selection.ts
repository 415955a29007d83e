import type { Agenda } from "./agenda.js";
import { type Listing, NONE, Trait } from "./listing.js";
import { PatchError } from "./place.js";
import { hex, type Probe, ProbesRefused } from "./request.js";

import { runAround } from "./vacancies.js";

const MOVED = 1;
/** A sticky instruction that runs in the copy all the same. */
const UNSTUCK = 2;
/** A table's target to which the moved jumps go directly. */
const TRANSLATED = 4;

const ALWAYS_REACHED = Trait.outside | Trait.entry | Trait.returnSite | Trait.preemptionPoint;

/**
 * Which instructions have a place in the generated code. Where control can still reach a moved instruction's
 * original address, a *door* has to lead it from there to the copy.
 */
export class Selection {
  private readonly state: Uint8Array;
  /** Pairs of an instruction and its earlier state, while an attempt can still be taken back. */
  private readonly journal: number[] = [];
  private attempts = 0;
  /** Set when shared code is copied, and its original left to the other functions. */
  copiesSharedCode = false;

  /** With `checksJumps`, each unbounded jump is moved, and looks up its destination as it runs. */
  constructor(
    readonly listing: Listing,
    readonly agenda: Agenda,
    readonly checksJumps: boolean,
  ) {
    this.state = new Uint8Array(listing.count);
    if (checksJumps) for (const jump of listing.unresolvedJumps) this.move(jump);
    for (const [index, tasks] of agenda.tasks) {
      this.move(index);
      if (tasks.substitution && listing.has(index, Trait.sticky)) this.unstick(index);
      if (tasks.arriving) this.divertOtherWays(index);
    }
    for (const island of agenda.request.vacate ?? [])
      for (const index of runAround(listing, island)) this.move(index);
    if (listing.hasSharedCode) this.separateSharedCode();
  }

  isMoved(index: number): boolean {
    return (this.state[index] & MOVED) !== 0;
  }

  /** Whether it runs at its original address, after any probes that its place in the copy has. */
  isPinned(index: number): boolean {
    return this.listing.has(index, Trait.sticky | Trait.fixed) && (this.state[index] & UNSTUCK) === 0;
  }

  runsInCopy(index: number): boolean {
    return this.isMoved(index) && !this.isPinned(index);
  }

  isTranslated(index: number): boolean {
    return (this.state[index] & TRANSLATED) !== 0;
  }

  /** Whether control can reach its original address whatever is moved. */
  isExposed(index: number): boolean {
    const { listing } = this;
    if (listing.has(index, ALWAYS_REACHED)) return true;
    if (listing.has(index, Trait.tableTarget) && !this.isTranslated(index)) return true;
    const isShared = listing.has(index, Trait.shared);
    if (listing.unresolvedJumps.length > 0 && (!this.checksJumps || isShared)) return true;
    // Other functions run the original, jumps and all.
    if (!isShared || !listing.startsBlock(index)) return false;
    return (
      listing.has(index, Trait.tableTarget) ||
      listing.predecessors(index).some((source) => listing.target[source] === index)
    );
  }

  isDoor(index: number): boolean {
    const { listing } = this;
    if (!this.isMoved(index)) return false;
    if (listing.has(index, Trait.shared)) return index === listing.entry;
    if (this.isExposed(index)) return true;
    if (!listing.startsBlock(index)) return !this.runsInCopy(index - 1);
    return listing.predecessors(index).some((source) => !this.runsInCopy(source));
  }

  doors(): number[] {
    const doors: number[] = [];
    for (let index = 0; index < this.state.length; index++)
      if (this.state[index] && this.isDoor(index)) doors.push(index);
    return doors;
  }

  move(index: number): void {
    this.set(index, MOVED);
  }

  unstick(index: number): void {
    this.set(index, MOVED | UNSTUCK);
  }

  /** Has the jumps that go to an instruction through tables go straight to its copy. Gives those jumps. */
  translate(index: number): number[] {
    this.set(index, TRANSLATED);
    const jumps = this.listing.tableJumps
      .filter(({ targets }) => targets.includes(index))
      .map(({ jump }) => jump);
    for (const jump of jumps) this.move(jump);
    return jumps;
  }

  /** Keeps what `work` changes only if it succeeds. */
  attempt(work: () => boolean): boolean {
    const { journal } = this;
    const start = journal.length;
    this.attempts++;
    const succeeded = work();
    if (!succeeded)
      for (let at = journal.length - 2; at >= start; at -= 2) this.state[journal[at]] = journal[at + 1];
    if (--this.attempts === 0 || !succeeded) journal.length = start;
    return succeeded;
  }

  /** A refusal of the probes at some instructions, or of the whole request if they have none. */
  refusal(indexes: readonly number[], reason: (index: number) => string): PatchError {
    const reasons = new Map<Probe, Error>();
    for (const index of indexes) {
      const probes = this.agenda.probesAt(index);
      const error = probes.length > 0 && new PatchError(reason(index));
      if (error) for (const probe of probes) reasons.set(probe, error);
    }
    return reasons.size > 0 ? new ProbesRefused(reasons) : new PatchError(reason(indexes[0]));
  }

  private set(index: number, bits: number): void {
    if (this.attempts > 0) this.journal.push(index, this.state[index]);
    const isNew = !this.isMoved(index);
    this.state[index] |= bits;
    if (isNew && bits & MOVED && this.listing.has(index, Trait.atomic))
      for (const member of this.listing.sequences.get(index) ?? []) this.move(member);
  }

  /** Leaves the original address to the one way in that its first probes are for. */
  private divertOtherWays(index: number): void {
    const { listing } = this;
    const refuse = (why: string) => this.refusal([index], () => `${hex(listing.address[index])} ${why}`);
    if (listing.has(index, Trait.preemptionPoint))
      throw refuse("also heads a loop, which Go must be able to interrupt there");
    const stops = this.agenda.tasks.get(index)?.arriving ?? [];
    for (const source of listing.predecessors(index)) {
      if (stops.some((stop) => stop.index === source && stop.probe.place.kind !== "entry")) continue;
      if (listing.has(source, Trait.fixed)) throw refuse("follows an instruction that has to stay in place");
      this.unstick(source);
    }
    if (listing.has(index, Trait.tableTarget)) this.translate(index);
  }

  /** Probes in shared code go into a copy that only this function's own paths lead to. */
  private separateSharedCode(): void {
    const { listing, agenda } = this;
    const shared = listing.address
      .map((_, index) => index)
      .filter((index) => listing.has(index, Trait.shared));
    const wanted = shared.filter((index) => this.isMoved(index));
    const atEntry = agenda.tasks.get(listing.entry);
    const isOnlyEntered =
      atEntry !== undefined &&
      !(atEntry.before ?? atEntry.falling ?? atEntry.taken ?? atEntry.cases ?? atEntry.substitution);
    if (
      wanted.every((index) => index === listing.entry && isOnlyEntered) &&
      (wanted.length === 0 || listing.predecessors(listing.entry).length === 0)
    )
      return;

    const lost = this.blocksAfterSharedArrivals();
    const unreachable = wanted.filter(
      (index) => lost.has(listing.block[index]) || listing.has(index, Trait.fixed),
    );
    const why = (index: number) =>
      `${hex(listing.address[index])} is shared with another function, and after a call nothing tells whose turn it is`;
    if (unreachable.length > 0) throw this.refusal(unreachable, why);

    this.copiesSharedCode = true;
    for (const index of shared) {
      if (listing.has(index, Trait.fixed))
        throw new PatchError(`the shared instruction at ${hex(listing.address[index])} has to stay in place`);
      this.unstick(index);
      for (const source of listing.predecessors(index)) this.unstick(source);
      if (this.followsThunk(index)) this.unstick(index - 1);
      if (listing.has(index, Trait.tableTarget)) this.translate(index);
    }
  }

  private followsThunk(index: number): boolean {
    return this.listing.next[index - 1] === index && this.listing.sharedThunk(index - 1) !== null;
  }

  /** What can run after a return to, or a landing in, the original of shared code. */
  private blocksAfterSharedArrivals(): Set<number> {
    const { listing } = this;
    const { graph } = listing;
    const returnSites = listing.first.filter(
      (index) => index < listing.count && listing.has(index, Trait.returnSite) && !this.followsThunk(index),
    );
    const pads = graph.landingPads.map((address) => listing.indexOf(address));
    const starts = [...returnSites, ...pads].filter(
      (index) => index !== NONE && listing.has(index, Trait.shared),
    );
    const blocks = new Set(starts.map((index) => listing.block[index]));
    for (const block of blocks) for (const successor of graph.successors(block)) blocks.add(successor);
    return blocks;
  }
}
