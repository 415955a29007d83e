import type { Register } from "@bpatch/instruction";
import { NONE, type TargetSet } from "../flow/draft.js";
import { Link } from "../flow/model.js";
import type { Image } from "../image/image.js";
import type { History } from "./history.js";
import { splitOffset } from "./term.js";

/** The start of a block, or the point where the jumps through one table meet. */
type Node = number | TargetSet;

/** The value that a register has at a node, plus a constant. */
interface Source {
  readonly node: Node;
  readonly register: Register;
  readonly offset: number;
}

/** Something for each register at each node. */
class NodeTable<T> {
  private readonly byRegister: (Map<Node, T> | undefined)[] = [];

  get({ node, register }: Source): T | undefined {
    return this.byRegister[register]?.get(node);
  }

  set({ node, register }: Source, value: T): void {
    (this.byRegister[register] ??= new Map()).set(node, value);
  }
}

/**
 * Finds registers that hold one constant on every path, such as a table's address that was loaded once, far
 * above a loop. Answers are kept for each block passed, so many questions cost little more than one.
 */
export class Constants {
  private readonly known = new NodeTable<number | null>();

  constructor(
    private readonly image: Image,
    private readonly history: History,
    /**
     * Whether to leave out the way back from a call when the code after it is also jumped to. Such a call may
     * be one that never returns, though we could not tell.
     */
    private readonly doubtsCalls: boolean,
  ) {}

  /** The register's value just before an instruction. */
  before(address: number, register: Register): number | null {
    const source = this.sourceOf(this.history.previous(address), address, register, 0);
    return source === null || typeof source === "number" ? source : this.solve(source);
  }

  /** Follows a value from just after `last` back to its block's start, through any copies. */
  private sourceOf(
    last: number,
    blockStart: number,
    register: Register,
    offset: number,
  ): Source | number | null {
    let node = blockStart;
    for (let at = last; at !== NONE; at = this.history.previous(at)) {
      node = at;
      const instruction = this.history.instructionAt(at);
      if (!this.history.writtenBy(instruction).has(register)) continue;
      const term = this.image.assigned(instruction, register);
      if (term.kind === "constant") return term.n + offset;
      const [copied, added] = splitOffset(term);
      if (copied.kind !== "register") return null;
      register = copied.n;
      offset += added;
    }
    return { node, register, offset };
  }

  private *sourcesOf({ node, register, offset }: Source): Generator<Source | number | null> {
    const { history } = this;
    if (node === history.draft.entry) yield null;
    if (typeof node === "number")
      for (const set of history.tablesTo(node)) yield { node: set, register, offset };
    for (const last of this.waysInto(node)) {
      const { start, writes } = history.stretchTo(last);
      if (history.endsInCall(last) && this.image.architecture.results.has(register)) yield null;
      else
        yield writes.has(register)
          ? this.sourceOf(last, start, register, offset)
          : { node: start, register, offset };
    }
  }

  /** Breadth first, since a register that holds no constant is mostly given away by something near. */
  private solve(first: Source): number | null {
    const { known } = this;
    const queue = [{ source: first, parent: -1 }];
    const offsets = new NodeTable<number>();
    offsets.set(first, first.offset);
    let value: number | undefined;

    for (let index = 0; index < queue.length; index++) {
      const { source } = queue[index];
      const earlier = known.get(source);
      for (const found of earlier === undefined
        ? this.sourcesOf(source)
        : [earlier === null ? null : earlier + source.offset]) {
        if (found === null) {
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
