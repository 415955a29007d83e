import { type Listing, NONE, Trait } from "./listing.js";
import type { Hop } from "./machine.js";
import type { Room } from "./room.js";
import type { Selection } from "./selection.js";

/** How many doors one search for room may look at. */
const SEARCH_BUDGET = 48;
/** A straight run to a return is moved too if it is no longer than this, which saves the jump back. */
const SHORT_TAIL = 32;

/** In instructions. */
const SHORT_LOOP = 128;

/** Makes room for doors by moving more instructions. */
export class Growth {
  private readonly listing: Listing;
  private readonly jumpSize: number;
  private readonly shortestDoor: number;
  private readonly opening = new Set<number>();
  private budget = 0;

  constructor(
    private readonly selection: Selection,
    private readonly room: Room,
  ) {
    this.listing = selection.listing;
    this.jumpSize = this.listing.machine.jumpSize;
    this.shortestDoor = this.listing.machine.hop?.size ?? this.jumpSize;
  }

  /** Moves every block that has a probe or leads directly to another, or with `all`, every block. */
  moveWhole(all: boolean, kept: ReadonlySet<number>): void {
    const { listing, selection } = this;
    const probed = new Set([...selection.agenda.tasks.keys()].map((index) => listing.block[index]));
    for (let block = 0; block < listing.graph.blockCount; block++) {
      const last = listing.last(block);
      const leadsOn =
        listing.target[last] !== NONE || (listing.next[last] !== NONE && !listing.has(last, Trait.sticky));
      if (kept.has(block) || listing.has(last, Trait.shared) || !(all || leadsOn || probed.has(block)))
        continue;
      for (let index = listing.first[block]; index <= last; index++)
        if (!selection.isPinned(index)) selection.move(index);
    }
  }

  /** Moves the middle of each short loop whose two ends are moved, so that a turn does not go out and back. */
  closeLoops(): void {
    const { listing, selection } = this;
    for (let block = 0; block < listing.graph.blockCount; block++) {
      const last = listing.last(block);
      const head = listing.target[last];
      if (
        head === NONE ||
        head >= last ||
        last - head > SHORT_LOOP ||
        !selection.isMoved(last) ||
        !selection.isMoved(head)
      )
        continue;
      selection.attempt(() => {
        const body = Array.from({ length: last - head }, (_, offset) => head + offset).filter(
          (index) => !selection.isMoved(index),
        );
        if (
          body.some((index) =>
            listing.has(index, Trait.sticky | Trait.fixed | Trait.shared | Trait.overlapped),
          )
        )
          return false;
        for (const index of body) selection.move(index);
        return body.every((index) => !selection.isDoor(index));
      });
    }
  }

  moveShortTails(): void {
    const { listing, selection } = this;
    for (const probed of selection.agenda.tasks.keys()) {
      const last = listing.last(listing.block[probed]);
      if (listing.flow[last] !== "return" || listing.has(last, Trait.shared | Trait.conditional)) continue;
      let from = probed;
      while (from <= last && selection.runsInCopy(from)) from++;
      if (from > last || from === probed || listing.end(last) - listing.address[from] > SHORT_TAIL) continue;
      selection.attempt(() => {
        for (let index = from; index <= last; index++) {
          if (
            !this.room.canJoin(probed, index) ||
            listing.machine.mayFault(listing.decode(index, 0), listing.fn.isGo)
          )
            return false;
          selection.move(index);
        }
        return true;
      });
    }
  }

  /** Tries to give a door a plain jump or a call, or to do away with it, at no cost at run time. */
  open(door: number): boolean {
    this.budget = SEARCH_BUDGET;
    return this.tryOpen(door);
  }

  /** Makes room for a hop, if it can. */
  openForHop(door: number): boolean {
    this.budget = SEARCH_BUDGET;
    return this.stretch(door, this.shortestDoor, false);
  }

  /** Moves instructions near a door, so that the bytes behind their own door can take its long jump. */
  evictNeighbours(door: number, { lowest, highest }: Hop): boolean {
    const { listing, selection } = this;
    const address = listing.address[door];
    let index = door;
    while (index > 0 && listing.address[index - 1] >= address + lowest) index--;
    for (
      ;
      index < listing.count && listing.address[index] + 2 * this.jumpSize <= address + highest;
      index++
    ) {
      if (
        selection.isMoved(index) ||
        selection.isPinned(index) ||
        listing.has(index, Trait.shared | Trait.overlapped)
      )
        continue;
      const victim = index;
      this.budget = SEARCH_BUDGET;
      const isEvicted = selection.attempt(() => {
        selection.move(victim);
        return this.stretch(victim, 2 * this.jumpSize, false);
      });
      if (isEvicted) return true;
    }
    return false;
  }

  /** Makes room by also moving calls and system calls, and jumps through tables. */
  force(door: number, size: number): boolean {
    this.budget = SEARCH_BUDGET + 4 * this.listing.tableJumps.length;
    return this.stretch(door, size, true) || this.selection.attempt(() => this.bypass(door, true));
  }

  private tryOpen(door: number): boolean {
    const { selection, opening } = this;
    if (opening.has(door) || !selection.isDoor(door) || this.room.at(door, this.jumpSize) >= this.jumpSize)
      return true;
    if (this.budget-- <= 0) return false;
    opening.add(door);
    const isOpen =
      this.stretch(door, this.jumpSize, false) ||
      this.reachCall(door) ||
      selection.attempt(() => this.bypass(door, false));
    opening.delete(door);
    return isOpen;
  }

  /** Moves the instructions after a door until it has `size` bytes. */
  private stretch(door: number, size: number, isForced: boolean): boolean {
    const { listing, selection, room } = this;
    return selection.attempt(() => {
      const start = listing.address[room.siteOf(door)];
      const joined: number[] = [];
      for (
        let index = door;
        index !== NONE && listing.address[index] < start + size;
        index = listing.follower(index)
      ) {
        if (listing.has(index, Trait.fixed) || (selection.isPinned(index) && !isForced)) return false;
        if (listing.has(index, Trait.shared) && !listing.has(door, Trait.shared)) return false;
        if (selection.isPinned(index)) selection.unstick(index);
        else selection.move(index);
        if (index !== door) joined.push(index);
      }
      if (!joined.every((index) => !selection.isDoor(index) || this.bypass(index, isForced))) return false;
      return !selection.isDoor(door) || room.at(door, size) >= size;
    });
  }

  private reachCall(door: number): boolean {
    const call = this.room.callEnding(door);
    for (let index = door; index < call; index++) this.selection.move(index);
    return call !== NONE;
  }

  /** Moves all that leads to an instruction, so that it needs no door. */
  private bypass(index: number, isForced: boolean): boolean {
    const { listing, selection } = this;
    const jumps = isForced && listing.has(index, Trait.tableTarget) ? selection.translate(index) : [];
    if (selection.isExposed(index)) return false;
    const sources = listing.predecessors(index).filter((source) => !selection.runsInCopy(source));
    for (const source of sources) {
      if (listing.has(source, Trait.fixed) || (selection.isPinned(source) && !isForced)) return false;
      if (selection.isPinned(source)) selection.unstick(source);
      else selection.move(source);
    }
    return [...sources, ...jumps].every(
      (source) => this.tryOpen(source) || (isForced && this.stretch(source, this.shortestDoor, true)),
    );
  }
}
