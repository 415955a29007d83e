import { type Instruction, RegisterSet } from "@bpatch/instruction";
import type { FrameRow, FunctionType } from "@bpatch/symtab";
import type { Convention, Position, Site, SnippetCompiler } from "../snippet/index.js";
import { SnippetError } from "../snippet/index.js";
import type { Agenda, Stop } from "./agenda.js";
import type { Listing } from "./listing.js";
import type { Place } from "./place.js";
import type { Probe } from "./request.js";

const POSITIONS: Record<Place["kind"], Position> = {
  entry: "entry",
  exit: "exit",
  "before-call": "before-call",
  "after-call": "after-call",
  "before-instruction": "before",
  "after-instruction": "after",
  block: "before",
  edge: "edge",
};

/** Describes the sites of one request to the snippet compiler. */
export class Sites {
  private readonly trustsLiveness: boolean;
  private watched: RegisterSet | undefined;

  constructor(
    readonly listing: Listing,
    readonly agenda: Agenda,
    private readonly compiler: SnippetCompiler,
  ) {
    const { usesLiveness = true, substitutions, replacement, probes } = agenda.request;
    // The analysis knows neither what takes an instruction's place, nor what a detour looks at.
    const isAltered =
      replacement !== undefined || (substitutions?.size ?? 0) > 0 || probes.some((probe) => probe.detours);
    this.trustsLiveness = usesLiveness && !isAltered;
  }

  /** `state` is the instruction that the program is about to run when the probe does. */
  at(stop: Stop, state: number): Site {
    return new LazySite(this, stop.probe, stop.index, state);
  }

  liveBefore(index: number): RegisterSet {
    const { listing } = this;
    const { fn } = listing;
    if (!this.trustsLiveness) return fn.codeObject.isa.registers.all;
    const live = listing.startsBlock(index)
      ? fn.liveness.atStart(listing.block[index])
      : fn.liveness.before(listing.address[index]);
    return live.union(this.watchedRegisters());
  }

  /** What any of the function's snippets looks at, which no other probe may take for dead. */
  private watchedRegisters(): RegisterSet {
    if (this.watched) return this.watched;
    let watched = (this.watched = RegisterSet.empty);
    if (this.agenda.request.probes.length === 1) return watched;
    for (const stop of this.agenda.stops) {
      try {
        watched = watched.union(
          this.compiler.registersRead(stop.probe.snippets, this.at(stop, stop.index), stop.probe.runtime),
        );
      } catch (error) {
        // It is reported when its own probe is compiled.
        if (!(error instanceof SnippetError)) throw error;
      }
    }
    return (this.watched = watched);
  }
}

class LazySite implements Site {
  constructor(
    private readonly sites: Sites,
    private readonly probe: Probe,
    private readonly index: number,
    private readonly state: number,
  ) {}

  get address(): number {
    return this.sites.listing.address[this.index] + this.sites.agenda.request.bias;
  }

  get position(): Position {
    const { kind } = this.probe.place;
    // What comes "after" a return or an indirect jump runs just before it.
    const isEarly =
      kind === "after-instruction" &&
      this.state === this.index &&
      this.sites.listing.target[this.index] !== this.index;
    return isEarly ? "before" : POSITIONS[kind];
  }

  get instruction(): Instruction {
    return this.sites.listing.decode(this.index, this.sites.agenda.request.bias);
  }

  get returnsByHelper(): boolean {
    const { fn, address } = this.sites.listing;
    const exit = fn.graph.exits.find((each) => each.address === address[this.index]);
    return exit?.kind === "return" && this.instruction.flow !== "return";
  }

  get live(): RegisterSet {
    return this.sites.liveBefore(this.state);
  }

  get stackHeight(): number | null {
    const { listing } = this.sites;
    return listing.fn.stackHeightAt(listing.address[this.state]);
  }

  get frameRow(): FrameRow | undefined {
    const { fn, address } = this.sites.listing;
    return fn.codeObject.symtab.frameAt(address[this.state])?.rowAt(address[this.state]) ?? undefined;
  }

  get convention(): Convention {
    return this.sites.listing.fn.isGo ? "go" : "c";
  }

  get signature(): FunctionType | undefined {
    return this.probe.signature?.();
  }

  get point(): unknown {
    return this.probe.point;
  }
}
