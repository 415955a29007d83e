import type { Agenda } from "./agenda.js";
import { type Door, type Doors, placeDoors } from "./doors.js";
import { Growth } from "./growth.js";
import { type Listing, Trait } from "./listing.js";
import { hex } from "./request.js";
import { Room } from "./room.js";
import { Selection } from "./selection.js";

/** What is moved, and how control gets to it. */
export interface Layout {
  readonly selection: Selection;
  readonly doors: readonly Door[];
  /** Whether the function is copied as a whole. */
  readonly isCopy: boolean;
}

/** A function is copied once it has this many probed instructions, and one for every few blocks. */
const DENSE = { instructions: 4, blocksForEach: 4 };
/** How often a copy is tried again without the blocks whose doors did not fit. */
const PRUNING_ROUNDS = 4;

/** One way of going about a request. */
class Trial {
  readonly selection: Selection;
  readonly room: Room;
  readonly growth: Growth;
  doors: Doors = { placed: [], stuck: [] };

  /** `kept` asks for a copy of the function, less those blocks. */
  constructor(
    listing: Listing,
    agenda: Agenda,
    checksJumps: boolean,
    readonly kept: ReadonlySet<number> | null,
  ) {
    const selection = (this.selection = new Selection(listing, agenda, checksJumps));
    this.room = new Room(selection);
    const growth = (this.growth = new Growth(selection, this.room));
    if (kept) growth.moveWhole(agenda.request.relocate === true, kept);
    for (const door of selection.doors()) growth.open(door);
    if (!kept) {
      growth.closeLoops();
      growth.moveShortTails();
    }
    this.doors = placeDoors(selection, this.room);

    const { hop } = listing;
    const { jumpSize } = listing.machine;
    const hasHopRoom = (door: number) => this.room.fitsHop(door);
    const evict = (door: number) => hop !== null && hasHopRoom(door) && growth.evictNeighbours(door, hop);
    const remedies = [
      (door: number) => hop !== null && !hasHopRoom(door) && growth.openForHop(door),
      evict,
      (door: number) =>
        growth.force(door, jumpSize) || (hop !== null && !hasHopRoom(door) && growth.force(door, hop.size)),
      evict,
      (door: number) => growth.force(door, jumpSize),
    ];
    for (const remedy of remedies) {
      if (this.doors.stuck.filter((door) => selection.isDoor(door) && remedy(door)).length > 0)
        this.doors = placeDoors(selection, this.room);
    }
  }

  /** The stuck doors that not even a trap can serve. */
  get hopeless(): number[] {
    const { listing } = this.selection;
    const untouchable = Trait.fixed | Trait.overlapped | (listing.machine.risc ? Trait.branchMarker : 0);
    return this.doors.stuck.filter((door) => listing.has(door, untouchable));
  }

  get cost(): number {
    return this.doors.stuck.length + this.hopeless.length * this.selection.listing.count;
  }
}

function* trials(listing: Listing, agenda: Agenda): Generator<Trial> {
  const { tasks, request } = agenda;
  const isDense =
    request.relocate ||
    (tasks.size >= DENSE.instructions && tasks.size * DENSE.blocksForEach >= listing.graph.blockCount);
  const isUnbounded = listing.unresolvedJumps.length > 0;
  // Overwriting single instructions is right wherever a jump lands, but cannot tell it from a return.
  const needsChecks =
    isDense ||
    listing.hasSharedCode ||
    [...tasks.keys()].some((index) => index !== listing.entry && agenda.isSelective(index));
  if (isUnbounded && !needsChecks) yield new Trial(listing, agenda, false, null);
  if (!isDense) yield new Trial(listing, agenda, isUnbounded, null);

  const kept = new Set<number>();
  for (let round = 0, before = -1; round < PRUNING_ROUNDS && kept.size > before; round++) {
    const trial = new Trial(listing, agenda, isUnbounded, new Set(kept));
    yield trial;
    before = kept.size;
    for (const door of trial.doors.stuck) kept.add(listing.block[door]);
  }
  if (isDense) yield new Trial(listing, agenda, isUnbounded, null);
}

/** The first way that needs no trap, or else the one that needs fewest. */
function bestTrial(listing: Listing, agenda: Agenda): Trial {
  let best: Trial | undefined;
  for (const trial of trials(listing, agenda)) {
    if (!best || trial.cost < best.cost) best = trial;
    if (best.cost === 0) break;
  }
  if (!best) throw new RangeError("no layout was tried");

  return best;
}

export function stuckDoors(listing: Listing, agenda: Agenda): { address: number; canHop: boolean }[] {
  const { room, doors } = bestTrial(listing, agenda);
  return doors.stuck.map((door) => ({
    address: listing.address[room.siteOf(door)],
    canHop: room.fitsHop(door),
  }));
}

export function chooseLayout(listing: Listing, agenda: Agenda): Layout {
  const best = bestTrial(listing, agenda);
  const { selection, room, doors, hopeless } = best;
  const where = (door: number) => hex(listing.address[door]);
  if (hopeless.length > 0) {
    throw selection.refusal(hopeless, (door) =>
      listing.has(room.siteOf(door), Trait.fixed)
        ? `the instruction at ${where(room.siteOf(door))} may fault, and the program could not recover from that in a copy`
        : listing.has(door, Trait.branchMarker) && listing.machine.risc
          ? `the instruction at ${where(door)} has to stay in place, and no door fits after it`
          : `a jump lands inside the instruction at ${where(door)}`,
    );
  }
  if (doors.stuck.length > 0 && !agenda.request.allowsTraps) {
    throw selection.refusal(
      doors.stuck,
      (door) => `no jump fits at ${where(door)}, and traps are not allowed there`,
    );
  }
  const traps = doors.stuck.map((index): Door => {
    const site = room.at(index, 1) > 0 ? room.siteOf(index) : index;
    return { index, tactic: "trap", address: listing.address[site], size: listing.machine.trap.length };
  });
  for (const { index } of traps) selection.unstick(index);
  for (const { index, tactic } of doors.placed)
    if (tactic === "call") selection.unstick(listing.last(listing.block[index]));
  return { selection, doors: [...doors.placed, ...traps], isCopy: best.kept !== null };
}
