import { RegisterSet, type RegisterUse } from "@bpatch/instruction";
import type { FlowGraph } from "../flow/flow-graph.js";
import { hex } from "../image/addresses.js";
import type { Image } from "../image/image.js";
import type { CallLiveness } from "./call-liveness.js";
import { successorLists } from "./network.js";

const through = ({ reads, overwrites }: RegisterUse, after: RegisterSet) =>
  after.difference(overwrites).union(reads);

/**
 * Which registers may still be read. General registers and flags are tracked, and all others count as live.
 *
 * A register is dead only where every path overwrites it unread. So all are live at a return: a caller may keep
 * a value in any register that it knows its callee to leave alone, and hand-written code returns results in any.
 */
export class Liveness {
  private readonly all: RegisterSet;
  private readonly always: RegisterSet;
  private readonly successors: number[][];
  private readonly liveIn: RegisterSet[];
  /** The block that was last asked about, instruction by instruction. */
  private detail = { block: -1, before: new Map<number, RegisterSet>() };

  /** @internal */
  constructor(
    private readonly image: Image,
    private readonly calls: CallLiveness,
    private readonly graph: FlowGraph,
  ) {
    const { all, general, flag, stackPointer } = image.isa.registers;
    this.all = all;
    // An unwinder or Go's runtime may read these at any instruction.
    const isWatched = graph.landingPads.length > 0 || image.isGo(graph.entry);
    const untracked = all
      .difference(general)
      .difference(flag)
      .with(stackPointer)
      .union(image.architecture.reserved ?? RegisterSet.empty);
    this.always = isWatched ? untracked.union(image.architecture.calleeSaved) : untracked;
    this.successors = successorLists(graph);
    this.liveIn = this.successors.map(() => this.always);
    this.solve();
  }

  /** At a block's start, and so on every edge that leads to it. */
  atStart(block: number): RegisterSet {
    return this.liveIn[block];
  }

  /** After a block's last instruction, on any way out. After a call, once it has returned. */
  atEnd(block: number): RegisterSet {
    const ending = this.graph.ending(block);
    if (ending === "call") return this.joined(block);
    return ending === "noreturn-call" ? this.all : this.needed(block).union(this.joined(block));
  }

  /** Just before the instruction at an address. */
  before(address: number): RegisterSet {
    const started = this.graph.blockAt(address);
    return started >= 0 ? this.liveIn[started] : this.inside(address).live;
  }

  /** Just after the instruction at an address. */
  after(address: number): RegisterSet {
    const { block } = this.inside(address);
    return address === this.graph.last(block)
      ? this.atEnd(block)
      : this.before(address + this.image.code.scan(address).length);
  }

  private inside(address: number): { block: number; live: RegisterSet } {
    if (!this.detail.before.has(address)) {
      const block = this.graph.blockOfInstruction(address);
      if (block >= 0) this.detail = { block, before: this.refine(block) };
    }
    const live = this.detail.before.get(address);
    if (!live)
      throw new RangeError(
        `no instruction of the function at ${hex(this.graph.entry)} starts at ${hex(address)}`,
      );
    return { block: this.detail.block, live };
  }

  private refine(block: number): Map<number, RegisterSet> {
    const before = new Map<number, RegisterSet>();
    let live = this.leaving(block, this.needed(block));
    let end = this.graph.end(block);
    for (const address of this.graph.instructionAddresses(block).reverse()) {
      live = through(this.image.code.registerUse(address, end), live).union(this.always);
      before.set(address, live);
      end = address;
    }
    return before;
  }

  private solve(): void {
    const { graph, successors, liveIn } = this;
    const predecessors = successors.map((): number[] => []);
    successors.forEach((targets, node) => targets.forEach((target) => predecessors[target].push(node)));
    const uses = Array.from({ length: graph.blockCount }, (_, block) =>
      this.image.code.registerUse(graph.start(block), graph.end(block)),
    );
    const needs = uses.map((_, block) => this.needed(block));

    const work = successors.map((_, node) => node);
    const isQueued = new Uint8Array(successors.length).fill(1);
    // Last in, first out would visit a table's node again for each of its targets that changes.
    for (let round = work.reverse(); round.length > 0;) {
      const next: number[] = [];
      for (const node of round) {
        isQueued[node] = 0;
        const live =
          node < uses.length ? through(uses[node], this.leaving(node, needs[node])) : this.joined(node);
        if (liveIn[node].includes(live)) continue;
        liveIn[node] = liveIn[node].union(live);
        for (const source of predecessors[node]) {
          if (!isQueued[source]) next.push(source);
          isQueued[source] = 1;
        }
      }
      round = next;
    }
  }

  /** As the block's last instruction hands over control, which for a call is before the callee runs. */
  private leaving(block: number, needed: RegisterSet): RegisterSet {
    const ending = this.graph.ending(block);
    if (ending !== "call") return ending === "noreturn-call" ? needed : needed.union(this.joined(block));
    const last = this.graph.last(block);
    const helper = this.image.helperCalledAt(last);
    if (helper) return this.joined(block).difference(helper.writes).union(helper.reads).union(this.always);
    return this.image.code.scan(last).isConditional ? needed.union(this.joined(block)) : needed;
  }

  private joined(node: number): RegisterSet {
    let live = this.always;
    for (const target of this.successors[node]) live = live.union(this.liveIn[target]);
    return live;
  }

  /** What code outside the graph may read, when the block hands control to it. */
  private needed(block: number): RegisterSet {
    const { graph } = this;
    switch (graph.ending(block)) {
      case "fallthrough":
        return this.image.code.scan(graph.last(block)).flow === "breakpoint" ? this.all : this.always;
      case "jump":
      case "conditional-jump":
        return this.always;
      case "jump-table":
        return graph.jumpTableAt(block)?.mayLeave ? this.all : this.always;
      case "call":
      case "noreturn-call":
      case "tail-call":
      case "conditional-tail-call":
        return this.all.difference(this.calls.deadAt(graph.last(block)));
      default:
        return this.all;
    }
  }
}
