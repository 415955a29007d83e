import { type Listing, NONE, Trait } from "./listing.js";
import { PatchError, type Place } from "./place.js";
import { hex, type PatchRequest, type Probe, ProbesRefused, type Substitution } from "./request.js";

/** A probe, and the instruction that its place names. */
export interface Stop {
  readonly probe: Probe;
  readonly index: number;
}

/** What happens at one instruction, in order. */
export class Tasks {
  /** Only when control comes by the original address: at the entry, a return site or a landing pad. */
  arriving?: Stop[];
  before?: Stop[];
  substitution?: Substitution;
  /** On the way to the next instruction. */
  falling?: Stop[];
  /** On the way to a direct jump's target. */
  taken?: Stop[];
  /** On the way through a table, by target. */
  cases?: Map<number, Stop[]>;
}

/** Where several kinds of probe meet, they run in this order. */
const RANKS: Record<Place["kind"], number> = {
  entry: 0,
  block: 1,
  "before-instruction": 2,
  "before-call": 3,
  "after-call": 4,
  "after-instruction": 5,
  exit: 6,
  edge: 7,
};

function enlist(stops: Stop[] | undefined, stop: Stop): Stop[] {
  if (!stops) return [stop];
  let at = stops.length;
  while (at > 0 && RANKS[stops[at - 1].probe.place.kind] > RANKS[stop.probe.place.kind]) at--;
  stops.splice(at, 0, stop);
  return stops;
}

/** A request, sorted by instruction. */
export class Agenda {
  readonly tasks = new Map<number, Tasks>();
  readonly stops: Stop[] = [];

  constructor(
    private readonly listing: Listing,
    readonly request: PatchRequest,
  ) {
    const refused = new Map<Probe, Error>();
    for (const probe of request.probes) {
      try {
        this.schedule(probe);
      } catch (error) {
        if (!(error instanceof PatchError)) throw error;
        refused.set(probe, error);
      }
    }
    if (refused.size > 0) throw new ProbesRefused(refused);
    for (const [address, substitution] of request.substitutions ?? []) {
      const index = this.instructionAt(address);
      if (substitution.kind !== "replace-instruction") this.expectCall(index);
      else if (listing.has(index, Trait.atomic)) throw this.insideSequence(index);
      this.at(index).substitution = substitution;
    }
    if (request.replacement !== undefined) this.at(listing.entry).arriving ??= [];
  }

  /** Whether only some of the ways to an instruction are to run its first probes. */
  isSelective(index: number): boolean {
    return this.tasks.get(index)?.arriving !== undefined;
  }

  probesAt(index: number): Probe[] {
    const { arriving = [], before = [], falling = [], taken = [], cases } = this.tasks.get(index) ?? {};
    return [arriving, before, falling, taken, ...(cases?.values() ?? [])].flat().map((stop) => stop.probe);
  }

  private at(index: number): Tasks {
    let tasks = this.tasks.get(index);
    if (!tasks) this.tasks.set(index, (tasks = new Tasks()));
    return tasks;
  }

  private add(slot: "arriving" | "before" | "falling" | "taken", index: number, stop: Stop): void {
    const { listing } = this;
    if (listing.has(index, Trait.atomic)) {
      const state =
        slot === "falling" ? listing.next[index] : slot === "taken" ? listing.target[index] : index;
      const isLeaving = state !== index && listing.has(index, Trait.exclusiveStore);
      if (state !== NONE && listing.has(state, Trait.reserved) && !isLeaving)
        return this.postpone(stop, state);
    }
    const tasks = this.at(index);
    tasks[slot] = enlist(tasks[slot], stop);
  }

  /** A probe at the start of the block that ends an atomic sequence runs just as often after the store. */
  private postpone(stop: Stop, start: number): void {
    const { listing } = this;
    const { kind } = stop.probe.place;
    const isEveryWay = kind === "block" || (kind === "edge" && listing.predecessors(start).length === 1);
    for (let index = start; isEveryWay && index <= listing.last(listing.block[start]); index++)
      if (listing.has(index, Trait.exclusiveStore) && !listing.has(index, Trait.fixed))
        return this.add("falling", index, stop);
    throw this.insideSequence(start);
  }

  private insideSequence(index: number): PatchError {
    return new PatchError(
      `${hex(this.listing.address[index])} is inside an atomic sequence, which a probe could keep from ever succeeding`,
    );
  }

  private schedule(probe: Probe): void {
    const { listing } = this;
    const { place } = probe;
    const index = place.kind === "entry" ? listing.entry : this.instructionAt(place.address);
    const stop = { probe, index };
    this.stops.push(stop);
    const isBranch = listing.isBranch(index);
    switch (place.kind) {
      case "entry":
        return this.add("arriving", index, stop);
      case "block":
        if (!listing.startsBlock(index)) throw new PatchError(`no block starts at ${hex(place.address)}`);
        return this.add("before", index, stop);
      case "before-instruction":
        return this.add("before", index, stop);
      case "before-call":
        this.expectCall(index);
        return this.add(isBranch ? "taken" : "before", index, stop);
      case "exit":
        if (listing.flow[index] !== "return" && !this.isTailCall(index))
          throw new PatchError(`${hex(place.address)} is no exit`);
        return this.add(isBranch ? "taken" : "before", index, stop);
      case "after-call":
        this.expectCall(index);
        if (!listing.isCall(index))
          throw new PatchError(`the tail call at ${hex(place.address)} does not come back`);
        return this.onTheWayDown(stop);
      case "after-instruction":
        if (isBranch || listing.target[index] !== NONE) this.add("taken", index, stop);
        if (listing.next[index] !== NONE || listing.isCall(index)) this.onTheWayDown(stop);
        else if (!isBranch && listing.target[index] === NONE) this.add("before", index, stop);
        return;
      case "edge":
        return this.scheduleEdge(stop, place.target);
    }
  }

  /** Between an instruction and the next. After a call that never returns, there is nothing to do. */
  private onTheWayDown(stop: Stop): void {
    const { listing } = this;
    const next = listing.next[stop.index];
    if (next === NONE) return;
    if (!listing.has(stop.index, Trait.sticky | Trait.fixed)) return this.add("falling", stop.index, stop);
    if (listing.has(next, Trait.outside | Trait.entry)) {
      throw new PatchError(
        `other code also enters at ${hex(listing.address[next])}, and cannot be told from the instruction before it`,
      );
    }
    this.add("arriving", next, stop);
  }

  private scheduleEdge(stop: Stop, address: number): void {
    const { listing } = this;
    const { graph } = listing;
    const block = listing.block[stop.index];
    const target = this.instructionAt(address);
    const edges = listing.last(block) === stop.index ? graph.edgesFrom(block) : [];
    const kinds = edges.filter((edge) => listing.first[edge.target] === target).map((edge) => edge.kind);
    if (kinds.length === 0)
      throw new PatchError(`no edge leads from ${hex(listing.address[stop.index])} to ${hex(address)}`);
    for (const kind of kinds) {
      if (kind === "jump" || kind === "taken") {
        this.add("taken", stop.index, stop);
      } else if (kind === "indirect") {
        const cases = (this.at(stop.index).cases ??= new Map<number, Stop[]>());
        cases.set(target, enlist(cases.get(target), stop));
      } else if (kind !== "exception") {
        this.onTheWayDown(stop);
      } else {
        const ways = graph
          .edgesTo(listing.block[target])
          .filter((edge) => edge.kind === "exception" || edge.kind === "call-return");
        if (ways.length > 1)
          throw new PatchError(
            `several calls lead to the landing pad at ${hex(address)}, which cannot tell them apart`,
          );
        this.add("arriving", target, stop);
      }
    }
  }

  private instructionAt(address: number): number {
    const index = this.listing.indexOf(address);
    if (index === NONE) throw new PatchError(`none of its instructions starts at ${hex(address)}`);
    return index;
  }

  private isTailCall(index: number): boolean {
    const { listing } = this;
    const block = listing.block[index];
    return listing.last(block) === index && listing.graph.ending(block).endsWith("tail-call");
  }

  private expectCall(index: number): void {
    if (!this.listing.isCall(index) && !this.isTailCall(index))
      throw new PatchError(`there is no call at ${hex(this.listing.address[index])}`);
  }
}
