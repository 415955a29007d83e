import type { Register } from "@bpatch/instruction";
import { NONE, type TargetSet } from "../flow/draft.js";
import { Link } from "../flow/model.js";
import type { Image } from "../image/image.js";
import type { History } from "./history.js";
import { splitOffset } from "./term.js";

/** How many copies from one register to another are followed. */
const LONGEST_CHAIN = 3;

/** The start of a block, or the point where the jumps through one table meet. */
type Node = number | TargetSet;

/**
 * Finds registers that hold one constant on every path, such as a table's address that was loaded once, far
 * above a loop. Answers are kept for each block passed, so many questions cost little more than one.
 */
export class Constants {
  private readonly known = new Map<Register, Map<Node, number | null>>();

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
  before(address: number, register: Register, chain = 0): number | null {
    let start = address;
    for (let at = this.history.previous(address); at !== NONE; at = this.history.previous(at)) {
      const value = this.assignedBy(at, register, chain);
      if (value !== undefined) return value;
      start = at;
    }
    return this.atStart(start, register, chain);
  }

  /** Undefined if the instruction leaves the register alone. */
  private assignedBy(address: number, register: Register, chain: number): number | null | undefined {
    const instruction = this.image.code.decode(address);
    if (!instruction.writes.has(register)) return undefined;
    const term = this.image.architecture.semantics.assigned(instruction, register);
    if (term.kind === "constant") return term.n;
    const [source, offset] = splitOffset(term);
    if (source.kind !== "register" || chain === LONGEST_CHAIN) return null;
    const value = this.before(address, source.n, chain + 1);
    return value === null ? null : value + offset;
  }

  private atStart(start: number, register: Register, chain: number): number | null {
    let known = this.known.get(register);
    if (!known) this.known.set(register, (known = new Map<Node, number | null>()));
    const { history } = this;
    // Breadth first, since a register that holds no constant is mostly given away by something near.
    const cameFrom = new Map<Node, Node | null>([[start, null]]);
    let value: number | undefined;
    const agrees = (found: number | null) => found !== null && (value ??= found) === found;

    for (const node of cameFrom.keys()) {
      const earlier = known.get(node);
      let holds = earlier === undefined ? node !== history.draft.entry : agrees(earlier);
      if (earlier === undefined && holds) {
        if (typeof node === "number") for (const set of history.tablesTo(node)) if (!cameFrom.has(set)) cameFrom.set(set, node);
        for (const last of this.waysInto(node)) {
          const stretch = history.stretchTo(last);
          if (history.endsInCall(last) && this.image.architecture.results.has(register)) holds = false;
          else if (stretch.writes.has(register)) holds = agrees(this.after(last, register, chain));
          else if (!cameFrom.has(stretch.start)) cameFrom.set(stretch.start, node);
          if (!holds) break;
        }
      }
      if (holds) continue;
      known.set(start, null);
      // Two constants that disagree say nothing about the blocks on the way to one of them.
      if (value === undefined) for (let on: Node | null = node; on !== null; on = cameFrom.get(on) ?? null) known.set(on, null);
      return null;
    }
    if (value === undefined) return null;
    for (const node of cameFrom.keys()) known.set(node, value);
    return value;
  }

  private after(last: number, register: Register, chain: number): number | null {
    const value = this.assignedBy(last, register, chain);
    return value === undefined ? this.before(last, register, chain) : value;
  }

  private waysInto(node: Node): number[] {
    const { history } = this;
    if (typeof node !== "number") return history.jumpsThrough(node).map(({ address }) => address);
    const approaches = history.approachesTo(node);
    const isJumpedTo = approaches.length > 1 || history.tablesTo(node).length > 0;
    const doubts = this.doubtsCalls && isJumpedTo;
    return approaches.filter(({ from, link }) => !(doubts && this.followsCall(from, link))).map(({ from }) => from);
  }

  private followsCall(from: number, link: number): boolean {
    if (link !== Link.fallthrough) return link === Link["call-return"];
    const { start } = this.history.stretchTo(from);
    const isPadding = this.image.code.scan(from).isNop && this.image.code.skipFiller(start, from) === from;
    return isPadding && this.history.approachesTo(start).every((each) => each.link === Link["call-return"]);
  }
}
