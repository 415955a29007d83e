import type { Instruction, Register } from "@bpatch/instruction";
import type { FlowGraph } from "../flow/flow-graph.js";
import type { Image } from "../image/image.js";
import { hasSorted } from "../image/sorted.js";
import { splitOffset } from "../jumps/term.js";
import { successorLists } from "./network.js";

/** How far each pointer is below the stack pointer's value at entry, where that is the same on every path. */
interface Heights {
  readonly stack: number | null;
  readonly frame: number | null;
}

const UNKNOWN: Heights = { stack: null, frame: null };

/** Follows the stack pointer through a function, and through its copy in the frame pointer. */
export class StackHeights {
  private solution: (Heights | undefined)[] | undefined;
  /** The latest answer, from which the next instruction's is one step away. */
  private latest = { block: -1, address: 0, heights: UNKNOWN };

  constructor(
    private readonly image: Image,
    private readonly graph: FlowGraph,
  ) {}

  /** Null if it varies, or if no instruction of the function starts there. */
  before(address: number): number | null {
    const { graph, latest } = this;
    if (address === graph.entry) return 0;
    const goesOn =
      latest.block >= 0 &&
      latest.address <= address &&
      address <= graph.last(latest.block) &&
      !graph.hasOverlappingInstructions;
    const block = goesOn ? latest.block : graph.blockOfInstruction(address);
    if (block < 0) return null;
    this.solution ??= this.solve();
    const heights = goesOn
      ? this.across(latest.heights, latest.address, address)
      : this.across(this.solution[block] ?? UNKNOWN, graph.start(block), address);
    if (!heights) return null;
    this.latest = { block, address, heights };
    return heights.stack ?? this.described(address);
  }

  private described(address: number): number | null {
    const height = this.image.describedHeightAt(address);
    return height === Infinity ? null : height;
  }

  private solve(): (Heights | undefined)[] {
    const { graph } = this;
    const successors = successorLists(graph);
    const atStart = new Array<Heights | undefined>(successors.length).fill(undefined);
    atStart[graph.entryBlock] = { stack: 0, frame: null };
    const work = [graph.entryBlock];
    for (let node = work.pop(); node !== undefined; node = work.pop()) {
      const first = atStart[node] ?? UNKNOWN;
      const last =
        node < graph.blockCount ? (this.across(first, graph.start(node), graph.end(node)) ?? UNKNOWN) : first;
      for (const next of successors[node]) {
        // The unwinder drops pushed arguments before it enters a landing pad.
        const isPad = next < graph.blockCount && hasSorted(graph.landingPads, graph.start(next));
        const arriving = isPad ? { stack: this.described(graph.start(next)), frame: last.frame } : last;
        const known = atStart[next];
        const stack = !known || known.stack === arriving.stack ? arriving.stack : null;
        const frame = !known || known.frame === arriving.frame ? arriving.frame : null;
        if (known?.stack === stack && known.frame === frame) continue;
        atStart[next] = { stack, frame };
        work.push(next);
      }
    }
    return atStart;
  }

  /** The arguments that a callee takes off the stack, as one that returns a structure does on IA-32. */
  poppedBy({ address, end, target }: Instruction): number {
    const { code, chart, idioms } = this.image;
    if (!idioms?.poppedBy) return 0;
    const extent = target === null || code.isStub(target) ? null : chart.extentAt(target);
    for (let at = target ?? 0; extent && at < extent.end; at += code.scan(at).length) {
      if (code.scan(at).flow === "return") return idioms.poppedBy(code.decode(at));
    }
    // For a callee that cannot be seen, the unwind table tells. Past a call that never returns, it means nothing.
    const [before, after] = [this.described(address), this.described(end)];
    const comesBack = this.graph.ending(this.graph.blockContaining(address)) === "call";
    return comesBack && before !== null && after !== null ? Math.max(before - after, 0) : 0;
  }

  /** Null if no instruction ends at `end`. */
  private across(first: Heights, start: number, end: number): Heights | null {
    const { code, isa, architecture } = this.image;
    const { stackPointer, framePointer } = isa.registers;
    let heights = first;
    let at = start;
    while (at < end) {
      const instruction = code.decode(at);
      at = instruction.end;
      const { flow, writes, target } = instruction;
      // A call to the next instruction is a push.
      if ((flow === "call" || flow === "indirect-call") && target !== at) {
        if (heights.stack !== null)
          heights = { ...heights, stack: heights.stack - this.poppedBy(instruction) };
        continue;
      }
      if (!writes.has(stackPointer) && !writes.has(framePointer)) continue;
      const { stack, frame } = heights;
      const follow = (register: Register, unchanged: number | null) => {
        if (!writes.has(register)) return unchanged;
        const [source, offset] = splitOffset(architecture.semantics.assigned(instruction, register));
        const height =
          source.kind !== "register"
            ? null
            : source.n === stackPointer
              ? stack
              : source.n === framePointer
                ? frame
                : null;
        return height === null ? null : height - offset;
      };
      heights = { stack: follow(stackPointer, stack), frame: follow(framePointer, frame) };
    }
    return at === end ? heights : null;
  }
}
