import type { AddressRange } from "@bpatch/parse";
import { type Listing, NONE, Trait } from "./listing.js";
import type { Selection } from "./selection.js";

/** Measures the original bytes that a selection leaves free to be overwritten. */
export class Room {
  private readonly listing: Listing;

  constructor(private readonly selection: Selection) {
    this.listing = selection.listing;
  }

  /** The instruction at which a door's jump goes. A branch marker stays first, where that can be done. */
  siteOf(door: number): number {
    const { listing, selection } = this;
    if (!listing.has(door, Trait.branchMarker)) return door;
    const next = listing.follower(door);
    if (listing.machine.risc && next !== NONE) return next;
    return next === NONE || !this.canJoin(door, next) || (selection.isMoved(next) && selection.isDoor(next))
      ? door
      : next;
  }

  /** Whether an instruction after a door could become part of its room, were it moved. */
  canJoin(door: number, index: number): boolean {
    const { listing } = this;
    if (listing.has(index, Trait.overlapped | Trait.fixed) || this.selection.isExposed(index)) return false;
    return !listing.has(index, Trait.shared) || listing.has(door, Trait.shared);
  }

  /** How many bytes can be overwritten at a door's site. Counting stops once `wanted` are found. */
  at(door: number, wanted: number): number {
    const { listing } = this;
    let size = 0;
    for (let index = this.siteOf(door); size < wanted; index++) {
      if (!this.belongsTo(door, index)) break;
      size += listing.length[index];
      if (listing.follower(index) === NONE)
        return size < wanted ? size + this.paddingAfter(index, wanted - size) : size;
    }
    return size;
  }

  fitsHop(door: number): boolean {
    const { hop } = this.listing;
    return hop !== null && this.at(door, hop.size) >= hop.size;
  }

  /**
   * The call at the end of a door's block, if one longer call instruction can stand for all from the door's site
   * to it. That pushes a word, so it is only for places where nothing is kept below the stack pointer.
   */
  callEnding(door: number): number {
    const { listing } = this;
    const site = this.siteOf(door);
    const call = listing.last(listing.block[door]);
    const size = listing.end(call) - listing.address[site];
    const { shortest, longest } = listing.machine.call;
    if (!listing.isCall(call) || site > call || size < shortest || size > longest) return NONE;
    if (site !== call && !listing.has(door, Trait.entry | Trait.returnSite)) return NONE;
    if (listing.has(door, Trait.overlapped | Trait.fixed)) return NONE;
    // At an entry, the register that a call sets still holds the function's own return address.
    const { risc } = listing.machine;
    if (risc && (listing.has(door, Trait.entry) || !risc.canStandFor(listing.decode(call, 0)))) return NONE;
    for (let index = door + 1; index <= call; index++) if (!this.canJoin(door, index)) return NONE;
    const isLent = (island: number) => island >= listing.address[door] && island < listing.end(call);
    if (this.selection.agenda.request.vacate?.some(isLent)) return NONE;
    const substitution = this.selection.agenda.tasks.get(call)?.substitution;
    return substitution && substitution.kind !== "redirect-call" ? NONE : call;
  }

  /** How much unclaimed padding, up to `limit`, follows an instruction. */
  paddingAfter(index: number, limit: number): number {
    const { listing } = this;
    const start = listing.end(index);
    if (listing.next[index] !== NONE || this.mayBeLandedOn(start)) return 0;
    const size = Math.min(limit, listing.fn.codeObject.paddingAt(start));
    let free = 0;
    while (free < size && !this.selection.agenda.request.isTaken?.(start + free)) free++;
    return free;
  }

  /** The stretches of the function's own bytes that nothing runs any more, ascending. Doors are among them. */
  freed(): AddressRange[] {
    const { listing, selection } = this;
    const ranges: { start: number; end: number }[] = [];
    for (let index = 0; index < listing.count; index++) {
      if (!selection.runsInCopy(index) || listing.has(index, Trait.shared | Trait.overlapped)) continue;
      if (listing.has(index, Trait.branchMarker) && selection.isDoor(index)) continue;
      const last = ranges.at(-1);
      if (last?.end === listing.address[index]) last.end = listing.end(index);
      else ranges.push({ start: listing.address[index], end: listing.end(index) });
    }
    return ranges;
  }

  /** An unbounded jump could go to the no-ops between two of the function's blocks. */
  mayBeLandedOn(padding: number): boolean {
    const { listing } = this;
    if (listing.unresolvedJumps.length === 0) return false;
    const after = listing.indexOf(padding + listing.fn.codeObject.paddingAt(padding));
    return after !== NONE && after !== listing.entry;
  }

  private belongsTo(door: number, index: number): boolean {
    const { listing, selection } = this;
    if (!selection.runsInCopy(index) || listing.has(index, Trait.overlapped)) return false;
    if (index === door) return !(listing.machine.risc && listing.has(door, Trait.branchMarker));
    return this.canJoin(door, index) && !selection.isDoor(index);
  }
}
