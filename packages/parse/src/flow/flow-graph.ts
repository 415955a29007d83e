import type { Instruction } from "@bpatch/instruction";
import {
  type AddressRange,
  type BlockEnding,
  type CallSite,
  type Edge,
  type EdgeKind,
  Ending,
  type Exit,
  type JumpTable,
  Link,
} from "./model.js";

const ENDINGS = Object.keys(Ending) as BlockEnding[];
const EDGE_KINDS = Object.keys(Link) as EdgeKind[];
const CALL_ENDINGS =
  (1 << Ending.call) |
  (1 << Ending["noreturn-call"]) |
  (1 << Ending["tail-call"]) |
  (1 << Ending["conditional-tail-call"]);

/**
 * A graph is packed into 32-bit words: a record for each block, in address order, and then the edges.
 * Addresses are distances from the function's entry. An edge is `target << EDGE_KIND_BITS | kind`.
 */
export const Packing = { start: 0, end: 1, tail: 2, firstEdge: 3, recordSize: 4 } as const;
export const EDGE_KIND_BITS = 3;
/** From its top, a record's `tail` holds the number of edges, the last instruction's length, and the ending. */
export const ENDING_BITS = 4;
export const LENGTH_BITS = 4;

/** What only some functions have. */
export interface GraphDetails {
  readonly jumpTables: readonly JumpTable[];
  readonly landingPads: readonly number[];
  readonly addressTaken: readonly number[];
  readonly hasOverlappingInstructions: boolean;
  readonly problem: string | null;
  /** By block, the lengths of last instructions that do not fit in a record, which then holds 0. */
  readonly longEndings?: ReadonlyMap<number, number>;
}

export const NO_DETAILS: GraphDetails = {
  jumpTables: [],
  landingPads: [],
  addressTaken: [],
  hasOverlappingInstructions: false,
  problem: null,
};

/** Where a graph gets what it does not store. */
export interface InstructionSource {
  decode(address: number): Instruction;
  lengthAt(address: number): number;
  describeCall(address: number): Omit<CallSite, "block" | "address" | "end" | "isTail">;
}

/**
 * One function's blocks and edges, with link-time addresses as plain numbers.
 *
 * A block is a number from 0 to `blockCount - 1`, in order of address. The entry need not be block 0, since a
 * cold part may lie below it. A jump back to the entry is an edge like any other, and no tail call.
 */
export class FlowGraph {
  private incoming: Edge[][] | undefined;
  private tablesByJump: Map<number, JumpTable> | undefined;

  /** @internal */
  constructor(
    private readonly source: InstructionSource,
    /** Where the function is entered. On POWER this is its local entry, which may lie past its address. */
    readonly entry: number,
    readonly entryBlock: number,
    readonly blockCount: number,
    private readonly words: Int32Array,
    private readonly offset: number,
    private readonly details: GraphDetails,
  ) {}

  start(block: number): number {
    return this.entry + this.field(block, Packing.start);
  }

  end(block: number): number {
    return this.entry + this.field(block, Packing.end);
  }

  /** The address of the block's last instruction. */
  last(block: number): number {
    const length = (this.field(block, Packing.tail) >> ENDING_BITS) & ((1 << LENGTH_BITS) - 1);
    return this.end(block) - (length || (this.details.longEndings?.get(block) ?? 0));
  }

  ending(block: number): BlockEnding {
    return ENDINGS[this.field(block, Packing.tail) & ((1 << ENDING_BITS) - 1)];
  }

  /** The last block that starts at or below an address, or -1. */
  lastStartingBy(address: number): number {
    let low = 0;
    let high = this.blockCount;
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (this.start(middle) <= address) low = middle + 1;
      else high = middle;
    }
    return low - 1;
  }

  /** The block that starts at an address, or -1. */
  blockAt(address: number): number {
    const block = this.lastStartingBy(address);
    return block >= 0 && this.start(block) === address ? block : -1;
  }

  /** The block that holds a byte, or -1. Where blocks overlap, it is the one that starts last. */
  blockContaining(address: number): number {
    for (let block = this.lastStartingBy(address); block >= 0; block--) {
      if (address < this.end(block)) return block;
      if (!this.hasOverlappingInstructions) break;
    }
    return -1;
  }

  /** The block in which an instruction starts at this address, or -1. */
  blockOfInstruction(address: number): number {
    for (let block = this.lastStartingBy(address); block >= 0; block--) {
      if (address < this.end(block) && this.instructionAddresses(block).includes(address)) return block;
      if (!this.hasOverlappingInstructions) break;
    }
    return -1;
  }

  /** Each once, whatever the kinds of edge that lead there. */
  successors(block: number): number[] {
    const found: number[] = [];
    const isTable = this.ending(block) === "jump-table";
    for (let at = this.firstEdge(block), end = at + this.edgeCount(block); at < end; at++) {
      const target = this.words[at] >> EDGE_KIND_BITS;
      if (isTable || !found.includes(target)) found.push(target);
    }
    return found;
  }

  /** Each once, ascending. */
  predecessors(block: number): number[] {
    const found: number[] = [];
    for (const { source } of this.edgesTo(block)) if (source !== found.at(-1)) found.push(source);
    return found;
  }

  edgesFrom(block: number): Edge[] {
    const edges: Edge[] = [];
    for (let at = this.firstEdge(block), end = at + this.edgeCount(block); at < end; at++) {
      const word = this.words[at];
      const kind = EDGE_KINDS[word & ((1 << EDGE_KIND_BITS) - 1)];
      edges.push({ source: block, target: word >> EDGE_KIND_BITS, kind });
    }
    return edges;
  }

  edgesTo(block: number): readonly Edge[] {
    if (!this.incoming) {
      this.incoming = Array.from({ length: this.blockCount }, () => []);
      for (let source = 0; source < this.blockCount; source++) {
        for (const edge of this.edgesFrom(source)) this.incoming[edge.target].push(edge);
      }
    }
    return this.incoming[block];
  }

  instructionAddresses(block: number): number[] {
    const addresses: number[] = [];
    const last = this.last(block);
    for (let at = this.start(block); at < last; at += this.source.lengthAt(at)) addresses.push(at);
    addresses.push(last);
    return addresses;
  }

  /** Decoded anew each time, from the file's bytes. */
  instructions(block: number): Instruction[] {
    return this.instructionAddresses(block).map((address) => this.source.decode(address));
  }

  /** Whether a block's last instruction is a call or a tail call. */
  endsInCall(block: number): boolean {
    return ((1 << (this.field(block, Packing.tail) & ((1 << ENDING_BITS) - 1))) & CALL_ENDINGS) !== 0;
  }

  /** The call or tail call that ends a block, if one does. */
  callAt(block: number): CallSite | null {
    if (!this.endsInCall(block)) return null;
    const ending = this.ending(block);
    const isTail = ending === "tail-call" || ending === "conditional-tail-call";
    const address = this.last(block);
    const callee = this.source.describeCall(address);
    const returns = isTail ? callee.returns : ending === "call";
    return { ...callee, block, address, end: this.end(block), isTail, returns };
  }

  /** Calls and tail calls, in order of address. */
  get calls(): CallSite[] {
    return this.collect((block) => this.callAt(block)).filter(({ isHelper }) => !isHelper);
  }

  /** Returns and tail calls, in order of address. A call that never returns is no exit. */
  get exits(): Exit[] {
    return this.collect((block) => {
      const kind = this.ending(block);
      const address = this.last(block);
      if (kind === "return" || kind === "conditional-return") return { block, address, kind };
      if (kind !== "tail-call" && kind !== "conditional-tail-call") return null;
      // A jump to a helper that restores registers is how such a function returns.
      return { block, address, kind: kind === "tail-call" && this.callAt(block)?.isHelper ? "return" : kind };
    });
  }

  /**
   * The addresses of indirect jumps that could not be bounded. Such a jump has no edges, and may land on any
   * instruction of the function. The rest of the code in the function's extent is then in the graph too, as
   * blocks that may have no predecessor.
   */
  get unresolvedJumps(): number[] {
    return this.collect((block) => (this.ending(block) === "unresolved-jump" ? this.last(block) : null));
  }

  /** In the order of their blocks. */
  get jumpTables(): readonly JumpTable[] {
    return this.details.jumpTables;
  }

  /** The table through which a block ends, if it does. */
  jumpTableAt(block: number): JumpTable | null {
    this.tablesByJump ??= new Map(this.jumpTables.map((table) => [table.address, table]));
    return this.tablesByJump.get(this.last(block)) ?? null;
  }

  /** Where an unwinder may resume the function, ascending. Each starts a block. */
  get landingPads(): readonly number[] {
    return this.details.landingPads;
  }

  /** Labels, other than the entry, whose address the function takes or loads. Each starts a block. */
  get addressTaken(): readonly number[] {
    return this.details.addressTaken;
  }

  /** Whether a jump lands inside an instruction, as over a `lock` prefix. Some blocks then share bytes. */
  get hasOverlappingInstructions(): boolean {
    return this.details.hasOverlappingInstructions;
  }

  /** Why the graph is incomplete and the function unsafe to change, or null. */
  get problem(): string | null {
    return this.details.problem;
  }

  /** The stretches of bytes that the blocks cover, ascending. */
  get ranges(): AddressRange[] {
    const ranges: { start: number; end: number }[] = [];
    for (let block = 0; block < this.blockCount; block++) {
      const previous = ranges.at(-1);
      if (previous && this.start(block) <= previous.end)
        previous.end = Math.max(previous.end, this.end(block));
      else ranges.push({ start: this.start(block), end: this.end(block) });
    }
    return ranges;
  }

  private collect<T>(pick: (block: number) => T | null): T[] {
    const found: T[] = [];
    for (let block = 0; block < this.blockCount; block++) {
      const item = pick(block);
      if (item !== null) found.push(item);
    }
    return found;
  }

  private field(block: number, field: number): number {
    if (!(block >= 0 && block < this.blockCount)) throw new RangeError(`the graph has no block ${block}`);
    return this.words[this.offset + block * Packing.recordSize + field];
  }

  private firstEdge(block: number): number {
    return this.offset + this.blockCount * Packing.recordSize + this.field(block, Packing.firstEdge);
  }

  private edgeCount(block: number): number {
    return this.field(block, Packing.tail) >>> (ENDING_BITS + LENGTH_BITS);
  }
}
