import type { AddressRange } from "@bpatch/parse";
import { type Listing, NONE } from "./listing.js";
import type { Hop } from "./machine.js";
import type { Room } from "./room.js";
import type { Selection } from "./selection.js";

/**
 * How control gets from an original address to the copy.
 *
 * - `jump`: a jump over moved instructions.
 * - `padding`: a jump that runs on into the padding after them.
 * - `call`: a call that ends where the block's own call does, so that the return address is the original.
 * - `hop`: a short jump to an *island*: freed bytes, padding or a neighbour's bytes that hold the long jump.
 * - `trap`: a trap, which the tracer turns into a jump.
 */
export type DoorTactic = "jump" | "padding" | "call" | "hop" | "trap";

export interface Door {
  readonly index: number;
  readonly tactic: DoorTactic;
  /** The bytes that it overwrites. */
  readonly address: number;
  readonly size: number;
  readonly island?: number;
}

export interface Doors {
  readonly placed: Door[];
  /** The instructions whose doors do not fit. */
  readonly stuck: number[];
}

/** Gives each door the cheapest tactic that fits it, short of a trap. It changes nothing in the selection. */
export function placeDoors(selection: Selection, room: Room): Doors {
  const { listing } = selection;
  const { hop } = listing;
  const { jumpSize } = listing.machine;
  const placed: Door[] = [];
  const small: number[] = [];
  for (const index of selection.doors()) {
    const address = listing.address[room.siteOf(index)];
    const call = room.callEnding(index);
    const hasRoom = room.at(index, jumpSize) >= jumpSize;
    // A call that is moved anyway is better made by a call, which keeps returns predictable.
    if (call !== NONE && (!hasRoom || selection.runsInCopy(call)) && isStraight(selection, index, call)) {
      placed.push({ index, tactic: "call", address, size: listing.end(call) - address });
    } else if (hasRoom) {
      const isOwn = listing.graph.blockContaining(address + jumpSize - 1) >= 0;
      placed.push({ index, tactic: isOwn ? "jump" : "padding", address, size: jumpSize });
    } else {
      small.push(index);
    }
  }
  if (small.length === 0 || !hop) return { placed, stuck: small };

  const sites = small.map((index) => ({ address: listing.address[room.siteOf(index)], size: hop.size }));
  const islands = new Islands(selection, room, [...placed, ...sites]);
  const stuck = small.filter((index, row) => {
    const island = room.at(index, hop.size) >= hop.size ? islands.take(hop, sites[row].address) : NONE;
    if (island !== NONE) placed.push({ index, tactic: "hop", ...sites[row], island });
    return island === NONE;
  });
  return { placed, stuck };
}

function isStraight(selection: Selection, door: number, call: number): boolean {
  for (let index = door + 1; index < call; index++) if (!selection.runsInCopy(index)) return false;
  return true;
}

/** Hands out the spare bytes in and around a function. */
class Islands {
  private readonly listing: Listing;
  private readonly used = new Set<number>();
  private readonly freed: AddressRange[];
  private firstInReach = 0;

  constructor(
    private readonly selection: Selection,
    private readonly room: Room,
    doors: readonly { address: number; size: number }[],
  ) {
    this.listing = selection.listing;
    this.freed = room.freed();
    for (const { address, size } of doors) this.use(address, size);
    for (const island of selection.agenda.request.vacate ?? [])
      this.use(island, this.listing.machine.jumpSize);
  }

  /** An island for a hop. Hops come in ascending order, so the lowest place leaves most for the later ones. */
  take(hop: Hop, from: number): number {
    const { freed, listing } = this;
    const { jumpSize } = listing.machine;
    const reach = { start: from + hop.lowest, end: from + hop.highest + jumpSize };
    while (this.firstInReach < freed.length && freed[this.firstInReach].end <= reach.start)
      this.firstInReach++;
    for (let row = this.firstInReach; row < freed.length && freed[row].start < reach.end; row++) {
      const end = Math.min(freed[row].end, reach.end);
      for (let at = Math.max(freed[row].start, reach.start); at + jumpSize <= end; at++) {
        if (this.isFree(at)) return this.use(at, jumpSize);
      }
    }
    // The start of some padding is left to the function before it, whose last jump may have to run into it.
    for (const padding of listing.fn.codeObject.paddingIn(reach.start, reach.end)) {
      if (this.room.mayBeLandedOn(padding.start)) continue;
      const start = Math.max(padding.start, reach.start);
      for (let at = Math.min(padding.end, reach.end) - jumpSize; at >= start; at--) {
        if (this.isFree(at, this.selection.agenda.request.isTaken)) return this.use(at, jumpSize);
      }
    }
    const lent = this.selection.agenda.request.islands?.find(
      (at) => at >= reach.start && at + jumpSize <= reach.end && this.isFree(at),
    );
    return lent === undefined ? NONE : this.use(lent, jumpSize);
  }

  private isFree(address: number, isTaken?: (address: number) => boolean): boolean {
    for (let at = address; at < address + this.listing.machine.jumpSize; at++) {
      if (this.used.has(at) || isTaken?.(at)) return false;
    }
    return true;
  }

  private use(address: number, size: number): number {
    for (let at = address; at < address + size; at++) this.used.add(at);
    return address;
  }
}
