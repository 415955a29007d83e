import type { FlowGraph } from "../flow/flow-graph.js";
import type { AddressRange } from "../flow/model.js";
import type { Image } from "../image/image.js";
import type { Coverage } from "./gaps.js";

const PROLOGUE_LENGTH = 4;
/** Straight code is judged this far before a graph is built for it. */
const FIRST_LOOK = 64;

/** Tells functions from data among the bytes that no call leads to. */
export class Guesser {
  private pointed: Set<number> | undefined;

  constructor(
    private readonly image: Image,
    private readonly coverage: Coverage,
  ) {}

  /**
   * Where a function may start in a hole, in order. The first byte that is no filler needs no evidence. Should
   * it prove to be data, what follows needs a pointer to it, a usual prologue, or padding before it.
   */
  *candidates({ start, end }: AddressRange): Generator<number> {
    const { code, architecture } = this.image;
    const step = code.isa.instructionAlignment;
    const first = this.firstAfterFiller(Math.ceil(start / step) * step, end);
    for (let at = first; at < end; at += step) {
      const hasEvidence =
        at === first ||
        this.isPointedTo(at) ||
        (at % architecture.functionAlignment === 0 && this.looksLikeEntry(at));
      if (hasEvidence && this.startsWell(at, end)) yield at;
    }
  }

  /** The addresses in gaps that a function computes, and that may be code. */
  addressesTakenBy(graph: FlowGraph): number[] {
    const { code, chart } = this.image;
    const taken: number[] = [];
    for (let block = 0; block < graph.blockCount; block++) {
      for (const at of graph.instructionAddresses(block)) {
        const named = this.image.namedBy(at, code.scan(at));
        const isTaken = this.coverage.isInGap(named) && this.image.takesAddress(at, named);
        if (isTaken && this.startsWell(named, chart.nextStart(named))) taken.push(named);
      }
    }
    return taken;
  }

  /** Whether a graph that starts in a hole looks like a compiler's work, and keeps to bytes that are free. */
  isFunction(graph: FlowGraph): boolean {
    const { code, architecture } = this.image;
    if (graph.problem !== null || this.image.detourFrom(graph.entry) !== null) return false;
    for (let block = 0; block < graph.blockCount; block++) {
      const start = graph.start(block);

      if (this.coverage.isCovered(start) || this.coverage.isCovered(graph.end(block) - 1)) return false;
      for (const instruction of graph.instructions(block)) {
        if (architecture.isImplausible(instruction)) return false;
        // An undefined weak function is called at address 0.
        if (instruction.target && !code.isCode(instruction.target)) return false;
      }
    }
    return true;
  }

  private firstAfterFiller(start: number, end: number): number {
    const { code, symtab, architecture } = this.image;
    let first = code.skipFiller(start, end);
    // Where instructions are whole words, a zero byte says nothing, and zero words count as filler.
    if (!architecture.fillerAt) while (first < end && code.byteAt(first) === 0) first++;
    for (let stub; first < end && (stub = symtab.pltEntryAt(first));)
      first = code.skipFiller(first + stub.size, end);
    return first;
  }

  private looksLikeEntry(address: number): boolean {
    const { code, architecture } = this.image;
    const isTrap = (at: number) => code.scan(at).flow === "breakpoint";
    const followsTraps = isTrap(address - 2) && isTrap(address - 1) && !isTrap(address);
    return followsTraps || architecture.isPrologue(code.bytesAt(address, PROLOGUE_LENGTH));
  }

  private startsWell(start: number, end: number): boolean {
    const { code, architecture } = this.image;
    for (let at = start; at < start + FIRST_LOOK;) {
      const instruction = code.decode(at);
      if (instruction.flow === "invalid" || instruction.end > end || architecture.isImplausible(instruction))
        return false;
      if (instruction.flow !== "next") break;
      at = instruction.end;
    }
    return true;
  }

  private isPointedTo(address: number): boolean {
    this.pointed ??= new Set(
      this.image.symtab.relocatedPointers().targets.filter((target) => this.coverage.isInGap(target)),
    );
    return this.pointed.has(address);
  }
}
