import type { ParsedFunction } from "@bpatch/parse";
import type { CodeBuffer } from "../emit/index.js";
import { snippetCompilerFor } from "../snippet/compilers.js";
import { Agenda } from "./agenda.js";
import type { Door, DoorTactic } from "./doors.js";
import { Emitter } from "./emitter.js";
import { chooseLayout, type Layout } from "./layout.js";
import { Listing, Trait } from "./listing.js";
import { patchMachineFor } from "./machines.js";
import { Patch, type PlacedDoor } from "./patch.js";
import { PatchError } from "./place.js";
import { type PatchRequest, ProbesRefused } from "./request.js";
import { Writer } from "./writer.js";

/** Doors by tactic, and the other means that a plan has used. */
export type Tactic = DoorTactic | "copy" | "moved-call" | "moved-system-call" | "checked-jump";
export type TacticCounts = Partial<Record<Tactic, number>>;

/** Generated code and the doors to it, before the code has an address. */
export class Plan {
  /** @internal */
  constructor(
    private readonly fn: ParsedFunction,
    private readonly bias: number,
    private readonly buffer: CodeBuffer,
    readonly marks: Int32Array,
    readonly doors: readonly PlacedDoor[],
    readonly tactics: TacticCounts,
  ) {}

  get size(): number {
    return this.buffer.offset;
  }

  link(base: number): Patch {
    const { fn, bias, buffer, marks, doors } = this;
    return new Patch(fn.codeObject.isa, {
      entry: fn.address,
      bias,
      base,
      code: buffer.link(base),
      marks,
      doors,
      frames: buffer.frameRows,
    });
  }
}

/** Plans the patches of one function. It keeps the decoded function, so that several plans cost little more than one. */
export class Planner {
  private readonly listing: Listing;

  /** Throws a `PatchError` if nothing can be done with the function. */
  constructor(readonly fn: ParsedFunction) {
    if (fn.graph.problem !== null) throw new PatchError(fn.graph.problem);
    this.listing = new Listing(fn, patchMachineFor(fn.codeObject.isa));
  }

  /** Throws a `PatchError`, or `ProbesRefused` where it can tell which probes are at fault. Changes nothing. */
  plan(request: PatchRequest): Plan {
    const { listing, fn } = this;
    const agenda = new Agenda(listing, request);
    const layout = chooseLayout(listing, agenda);
    const writer = new Writer(listing, agenda, snippetCompilerFor(fn.codeObject.isa));
    const emitter = new Emitter(layout, writer);
    emitter.emit();
    if (writer.refused.size > 0) throw new ProbesRefused(writer.refused);

    const place = ({ index, tactic, address, size, island }: Door): PlacedDoor => {
      const offset = emitter.arrivals.get(index)?.offset ?? -1;
      return { tactic, instruction: listing.address[index], address, size, island, offset };
    };
    const tactics = countTactics(layout, emitter.dispatchCount);
    return new Plan(
      fn,
      request.bias,
      writer.buffer,
      Int32Array.from(writer.marks),
      layout.doors.map(place),
      tactics,
    );
  }
}

function countTactics({ selection, doors, isCopy }: Layout, checkedJumps: number): TacticCounts {
  const { listing } = selection;
  const counts: TacticCounts = {};
  const count = (tactic: Tactic, amount = 1) => {
    if (amount > 0) counts[tactic] = (counts[tactic] ?? 0) + amount;
  };
  for (const { tactic } of doors) count(tactic);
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
