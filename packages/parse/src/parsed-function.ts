import type { Clobbers } from "./analysis/clobbers.js";
import type { Liveness } from "./analysis/liveness.js";
import type { StackHeights } from "./analysis/stack-heights.js";
import type { CodeObject } from "./code-object.js";
import type { FileCode } from "./file-code.js";
import type { FlowGraph } from "./flow/flow-graph.js";
import type { Arrival } from "./flow/model.js";

interface Findings {
  liveness?: Liveness;
  clobbers?: Clobbers;
  arrivals?: readonly Arrival[];
  shared?: ReadonlySet<number>;
  heights?: StackHeights;
}

/** A function in a file. Each analysis runs when its result is first asked for. */
export class ParsedFunction {
  private findings: Findings | undefined;

  /** @internal */
  constructor(
    readonly codeObject: CodeObject,
    private readonly file: FileCode,
    /** The entry as a plain number. On POWER it is the global one, and the graph starts at the local one. */
    readonly address: number,
  ) {}

  /** The symbol's name, or `sub_` and the entry in hexadecimal. */
  get name(): string {
    return this.file.nameAt(this.address) ?? `sub_${this.address.toString(16)}`;
  }

  get entry(): bigint {
    return BigInt(this.address);
  }

  /** In order of address, so that `blocks[n]` is the graph's block `n`. Made anew each time. */
  get blocks(): readonly { readonly start: bigint; readonly end: bigint }[] {
    const { graph } = this;
    const blocks = [];
    for (let block = 0; block < graph.blockCount; block++) {
      blocks.push({ start: BigInt(graph.start(block)), end: BigInt(graph.end(block)) });
    }
    return blocks;
  }

  get graph(): FlowGraph {
    return this.file.graphAt(this.address);
  }

  get liveness(): Liveness {
    return (this.found.liveness ??= this.file.liveness(this.graph));
  }

  get clobbers(): Clobbers {
    return (this.found.clobbers ??= this.file.clobbers(this.address));
  }

  /** Whether the Go toolchain made it. */
  get isGo(): boolean {
    return this.file.isGo(this.address);
  }

  /** False if it provably never returns. */
  get returns(): boolean {
    return this.file.returns(this.address);
  }

  /** Where other code enters its blocks, ascending. Plain jumps and calls to the entry are left out. */
  get arrivals(): readonly Arrival[] {
    return (this.found.arrivals ??= this.file.arrivals(this.graph));
  }

  /** Whether a block can also run on behalf of another function. */
  isShared(block: number): boolean {
    return (this.found.shared ??= this.file.sharedBlocks(this.graph, this.arrivals)).has(block);
  }

  /** How many bytes the stack pointer is below its value at entry, just before an instruction. */
  stackHeightAt(address: number): number | null {
    return (this.found.heights ??= this.file.stackHeights(this.graph)).before(address);
  }

  /** How many bytes of arguments the callee of the call at an address takes off the stack as it returns. */
  poppedByCall(address: number): number {
    return (this.found.heights ??= this.file.stackHeights(this.graph)).poppedBy(this.file.decode(address, 0));
  }

  private get found(): Findings {
    return (this.findings ??= {});
  }
}
