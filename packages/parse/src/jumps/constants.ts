import { NONE, type TargetSet } from "../flow/draft.js";
import { Link } from "../flow/model.js";
import type { Image } from "../image/image.js";
import type { History } from "./history.js";
import { isSlot, type Place, Places } from "./places.js";
import { splitOffset, type Term } from "./term.js";

/** The start of a block, or the point where the jumps through one table meet. */
type Node = number | TargetSet;

/** The value that a place has at a node, plus a constant. */
interface Source {
  readonly node: Node;
  readonly place: Place;
  readonly offset: number;
}

const PLACES_PER_BLOCK = 16;

/** Something for each place at each node. */
class NodeTable<T> {
  private readonly byPlace = new Map<Place, Map<Node, T>>();

  get({ node, place }: Source): T | undefined {
    return this.byPlace.get(place)?.get(node);
  }

  set({ node, place }: Source, value: T): void {
    const values = this.byPlace.get(place) ?? new Map<Node, T>();
    this.byPlace.set(place, values.set(node, value));
  }
}

/**
 * Finds registers and stack slots that hold one constant on every path, such as a table's address that was loaded once, far
 * above a loop. Answers are kept for each block passed, so many questions cost little more than one.
 */
export class Constants {
  private readonly known = new NodeTable<number | null>();
  private readonly places: Places;

  constructor(
    private readonly image: Image,
    private readonly history: History,
    /**
     * Whether to leave out the way back from a call when the code after it is also jumped to. Such a call may
     * be one that never returns, though we could not tell.
     */
    private readonly doubtsCalls: boolean,
  ) {
    this.places = new Places(image, history);
  }

  /** The value of a register or a stack slot just before an instruction. Null for any other term. */
  before(address: number, term: Term): number | null {
    const place = this.places.of(term);
    if (place !== null && place === this.image.idioms?.fixed?.register) return this.image.idioms.fixed.value;
    const source = place === null ? null : this.sourceOf(this.history.previous(address), address, place, 0);
    return source === null || typeof source === "number" ? source : this.solve(source);
  }

  /** Follows a value from just after `last` back to its block's start, through any copies. */
  private sourceOf(last: number, blockStart: number, place: Place, offset: number): Source | number | null {
    let node = blockStart;
    for (let at = last; at !== NONE; at = this.history.previous(at)) {
      node = at;
      const instruction = this.history.instructionAt(at);
      const term = this.places.after(instruction, place);
      if (!term) continue;
      if (term.kind === "constant") return term.n + offset;
      const [copied, added] = splitOffset(term);
      const earlier = this.places.of(copied);
      if (earlier === null) return null;
      place = earlier;
      offset += added;
    }
    return { node, place, offset };
  }

  private *sourcesOf({ node, place, offset }: Source): Generator<Source | number | null> {
    const { history } = this;
    if (node === history.draft.entry) yield null;
    if (typeof node === "number")
      for (const set of history.tablesTo(node))
        yield this.isJumpedThrough(set, place) ? node + offset : { node: set, place, offset };
    for (const last of this.waysInto(node)) {
      const { start, writes } = history.stretchTo(last);
      if (history.endsInCall(last) && this.image.architecture.results.has(place) && !isSlot(place))
        yield null;
      else
        yield isSlot(place) || writes.has(place)
          ? this.sourceOf(last, start, place, offset)
          : { node: start, place, offset };
    }
  }

  /** Breadth first, since a register that holds no constant is mostly given away by something near. */
  private solve(first: Source): number | null {
    const { known } = this;
    const queue = [{ source: first, parent: -1 }];
    const offsets = new NodeTable<number>();
    offsets.set(first, first.offset);
    const mostSources = PLACES_PER_BLOCK * this.history.draft.leaders.length;
    let value: number | undefined;

    for (let index = 0; index < queue.length; index++) {
      const { source } = queue[index];
      const earlier = known.get(source);
      for (const found of earlier === undefined
        ? this.sourcesOf(source)
        : [earlier === null ? null : earlier + source.offset]) {
        // Round a loop that seems to move the stack pointer, a slot would be a new place each time.
        if (found === null || index > mostSources) {
          for (let on = index; on >= 0; on = queue[on].parent) known.set(queue[on].source, null);
          return null;
        }
        const seen = typeof found === "number" ? undefined : offsets.get(found);
        // Two constants that disagree say nothing about the blocks on the way to one of them.
        if (
          typeof found === "number" ? (value ??= found) !== found : (seen ?? found.offset) !== found.offset
        ) {
          known.set(first, null);
          // But to look through every jump of a table again for each question would take quadratic time.
          for (const { source: each } of queue) if (typeof each.node !== "number") known.set(each, null);
          return null;
        }
        if (typeof found === "number" || seen !== undefined) continue;
        offsets.set(found, found.offset);
        queue.push({ source: found, parent: index });
      }
    }
    if (value === undefined) return null;
    for (const { source } of queue) known.set(source, value - source.offset);
    return value;
  }

  /** Hand-written code does use the register that it jumped through as the address at which it has arrived. */
  private isJumpedThrough(set: TargetSet, place: Place): boolean {
    const { history, image } = this;
    return history.jumpsThrough(set).every(({ address }) => {
      const destination = image.architecture.semantics.destination(history.instructionAt(address));
      return destination.kind === "register" && destination.n === place;
    });
  }

  private waysInto(node: Node): number[] {
    const { history } = this;
    if (typeof node !== "number") return history.jumpsThrough(node).map(({ address }) => address);
    const approaches = history.approachesTo(node);
    const isJumpedTo = approaches.length > 1 || history.tablesTo(node).length > 0;
    const doubts = this.doubtsCalls && isJumpedTo;
    return approaches
      .filter(({ from, link }) => !(doubts && this.followsCall(from, link)))
      .map(({ from }) => from);
  }

  private followsCall(from: number, link: number): boolean {
    if (link !== Link.fallthrough) return link === Link["call-return"];
    const { start } = this.history.stretchTo(from);
    const isPadding = this.image.code.scan(from).isNop && this.image.code.skipFiller(start, from) === from;
    return isPadding && this.history.approachesTo(start).every((each) => each.link === Link["call-return"]);
  }
}
