import type { Isa } from "@bpatch/instruction";
import type { ParsedFunction } from "@bpatch/parse";
import type { CodeBuffer } from "../emit/index.js";
import { snippetCompilerFor } from "../snippet/compilers.js";
import { Agenda } from "./agenda.js";
import type { Door, DoorTactic } from "./doors.js";
import { Emitter } from "./emitter.js";
import { chooseLayout, stuckDoors, type Layout } from "./layout.js";
import { Listing, Trait } from "./listing.js";
import { patchMachineFor } from "./machines.js";
import { Span } from "./marks.js";
import { Patch, type PatchOutline, type PlacedDoor } from "./patch.js";
import { PatchError } from "./place.js";
import { type PatchRequest, ProbesRefused } from "./request.js";
import { UnwindTable } from "./unwind-table.js";
import { findVacancy } from "./vacancies.js";
import { Writer } from "./writer.js";

/** Doors by tactic, and the other means that a plan has used. */
export type Tactic = DoorTactic | "neighbour" | "copy" | "moved-call" | "moved-system-call" | "checked-jump";
export type TacticCounts = Partial<Record<Tactic, number>>;

/** A door with no room for a jump, by its link-time address. */
export interface StuckDoor {
  readonly address: number;
  /** Whether all that it lacks is an island. */
  readonly canHop: boolean;
}

/** Generated code and the doors to it, before the code has an address. */
export class Plan {
  /** @internal */
  constructor(
    private readonly isa: Isa,
    readonly outline: PatchOutline,
    private readonly buffer: CodeBuffer,
    private readonly unlockings: readonly number[],
    readonly tactics: TacticCounts,
  ) {}

  get size(): number {
    return this.buffer.offset;
  }

  /** A linked patch's code with its counters made quicker, and exact only while the program has one thread. */
  codeForOneThread({ data }: Patch): Uint8Array {
    const code = data.code.slice();
    for (let at = 0; at < this.unlockings.length; at += 2)
      code[this.unlockings[at]] = this.unlockings[at + 1];
    return code;
  }

  link(base: number): Patch {
    const { buffer } = this;
    return new Patch(this.isa, { ...this.outline, base, code: buffer.link(base), frames: buffer.frameRows });
  }
}

/** Plans the patches of one function. It keeps the decoded function, so that several plans cost little more than one. */
export class Planner {
  private readonly listing: Listing;

  /** Throws a `PatchError` if nothing can be done with the function. */
  constructor(readonly fn: ParsedFunction) {
    if (fn.graph.problem !== null) throw new PatchError(fn.graph.problem);
    const { isa } = fn.codeObject;
    const machine = patchMachineFor(isa);
    if (fn.isGo && !machine.emitSlowJump) throw new PatchError(`Go's code cannot be patched on ${isa.name}`);
    this.listing = new Listing(fn, machine);
  }

  /** Throws a `PatchError`, or `ProbesRefused` where it can tell which probes are at fault. Changes nothing. */
  plan(request: PatchRequest): Plan {
    const { listing, fn } = this;
    const agenda = new Agenda(listing, request);
    const layout = chooseLayout(listing, agenda);
    const emit = (isCompact: boolean) => {
      const writer = new Writer(listing, agenda, snippetCompilerFor(fn.codeObject.isa));
      const emitter = new Emitter(layout, writer, isCompact);
      emitter.emit();
      if (writer.refused.size > 0) throw new ProbesRefused(writer.refused);
      return { writer, emitter };
    };
    const compact = emit(true);
    const isTooLong = compact.writer.buffer.offset >= (listing.machine.risc?.branchReach ?? Infinity);
    const { writer, emitter } = isTooLong ? emit(false) : compact;
    const { entry } = listing.graph;

    if (request.needsUnwindTable) {
      const table = new UnwindTable(writer.buffer, fn.codeObject.isa, listing.machine.columns);
      writer.mark(Span.transit, listing.entry);
      table.write(writer.marks, entry + request.bias);
    }

    const place = ({ index, tactic, address, size, island }: Door): PlacedDoor => {
      const offset = emitter.arrivals.get(index)?.offset ?? -1;
      return { tactic, instruction: listing.address[index], address, size, island, offset };
    };
    const marks = Int32Array.from(writer.marks);
    const outline = {
      entry,
      bias: request.bias,
      marks,
      doors: layout.doors.map(place),
      vacated: request.vacate ?? [],
    };
    return new Plan(
      fn.codeObject.isa,
      outline,
      writer.buffer,
      writer.unlockings,
      countTactics(layout, emitter.dispatchCount),
    );
  }

  /** Where a plan would need a trap. None are given if the request would be refused for some other reason. */
  stuckDoors(request: PatchRequest): StuckDoor[] {
    try {
      return stuckDoors(this.listing, new Agenda(this.listing, request));
    } catch (error) {
      if (error instanceof PatchError) return [];
      throw error;
    }
  }

  /** An address in a range that a request could ask to have vacated, clear of those that are `taken`. */
  vacancy(lowest: number, highest: number, taken: readonly number[]): number | null {
    return findVacancy(this.listing, lowest, highest, taken);
  }
}

function countTactics({ selection, doors, isCopy }: Layout, checkedJumps: number): TacticCounts {
  const { listing } = selection;
  const counts: TacticCounts = {};
  const count = (tactic: Tactic, amount = 1) => {
    if (amount > 0) counts[tactic] = (counts[tactic] ?? 0) + amount;
  };
  for (const { tactic } of doors) count(tactic);
  const { islands = [] } = selection.agenda.request;
  count("neighbour", doors.filter(({ island }) => island !== undefined && islands.includes(island)).length);
  let movedCalls = -(counts.call ?? 0);
  for (let block = 0; block < listing.graph.blockCount; block++) {
    const last = listing.last(block);
    if (!selection.runsInCopy(last)) continue;
    if (listing.isCall(last)) movedCalls++;
    else if (listing.has(last, Trait.systemCall)) count("moved-system-call");
  }
  count("moved-call", movedCalls);
  count("copy", Number(isCopy));
  count("checked-jump", checkedJumps);
  return counts;
}
