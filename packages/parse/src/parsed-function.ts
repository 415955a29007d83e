import type { CallLiveness } from "./analysis/call-liveness.js";
import { type Clobbers, clobbersOf } from "./analysis/clobbers.js";
import { Liveness } from "./analysis/liveness.js";
import { StackHeights } from "./analysis/stack-heights.js";
import type { CodeObject } from "./code-object.js";
import type { Catalogue } from "./discovery/catalogue.js";
import type { FlowGraph } from "./flow/flow-graph.js";
import type { Arrival } from "./flow/model.js";
import type { Image } from "./image/image.js";
import { arrivalsAt, sharedBlocks } from "./surroundings/arrivals.js";
import type { ReferenceFinder } from "./surroundings/reference-finder.js";

/** What the functions of one file have in common. */
export interface FileAnalyses {
  readonly image: Image;
  readonly catalogue: Catalogue;
  readonly calls: CallLiveness;
  readonly references: ReferenceFinder;
}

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
    private readonly file: FileAnalyses,
    /** The entry as a plain number. */
    readonly address: number,
  ) {}

  /** The symbol's name, or `sub_` and the entry in hexadecimal. */
  get name(): string {
    return this.file.image.chart.symbolsAt(this.address).at(0)?.name ?? `sub_${this.address.toString(16)}`;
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
    return this.file.catalogue.graphAt(this.address);
  }

  get liveness(): Liveness {
    return (this.found.liveness ??= new Liveness(this.file.image, this.file.calls, this.graph));
  }

  get clobbers(): Clobbers {
    const { image, catalogue } = this.file;
    return (this.found.clobbers ??= clobbersOf(image, this.address, (entry) => catalogue.graphAt(entry)));
  }

  /** Whether the Go toolchain made it. */
  get isGo(): boolean {
    return this.file.image.isGo(this.address);
  }

  /** False if it provably never returns. */
  get returns(): boolean {
    return this.file.catalogue.builder.returning.from(this.address);
  }

  /** Where other code enters its blocks, ascending. Plain jumps and calls to the entry are left out. */
  get arrivals(): readonly Arrival[] {
    return (this.found.arrivals ??= arrivalsAt(this.file, this.graph));
  }

  /** Whether a block can also run on behalf of another function. */
  isShared(block: number): boolean {
    return (this.found.shared ??= sharedBlocks(this.file, this.graph, this.arrivals)).has(block);
  }

  /** How many bytes the stack pointer is below its value at entry, just before an instruction. */
  stackHeightAt(address: number): number | null {
    return (this.found.heights ??= new StackHeights(this.file.image, this.graph)).before(address);
  }

  private get found(): Findings {
    return (this.findings ??= {});
  }
}
