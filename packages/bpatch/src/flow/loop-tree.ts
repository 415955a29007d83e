import type { Loop } from "@bpatch/parse";
import type { BPatch_function } from "../image/function.js";
import type { BPatch_point } from "../image/point.js";
import { expectInteger, expectString } from "../library/arguments.js";
import type { BPatch_flowGraph } from "./flow-graph.js";
import type { BPatch_basicBlockLoop } from "./loop.js";

/** A loop, with the loops and calls directly inside it. The root has no loop, and stands for the function. */
export class BPatch_loopTreeNode {
  readonly loop: BPatch_basicBlockLoop | null;
  readonly children: BPatch_loopTreeNode[];

  /** @internal */
  constructor(
    private readonly cfg: BPatch_flowGraph,
    loop: Loop | null,
    private readonly label: string,
  ) {
    this.loop = loop && cfg.loop(loop);
    const inner = loop?.children ?? cfg.structure.loops.outermost;
    this.children = inner.map((child, index) => new BPatch_loopTreeNode(cfg, child, `${label}_${index + 1}`));
  }

  /** Such as `loop_1_2`, the second loop inside the first. The root's is `loop`. */
  name(): string {
    return this.label;
  }

  /** The functions that are called here and in no inner loop, in order of address: one for each call. */
  getCallees(): BPatch_function[] {
    return this.calls().flatMap((point) => point.getCalledFunction() ?? []);
  }

  /** Null if there is no such call. */
  getCalleeName(index: number): string | null {
    return this.calls().at(expectInteger(index, "the index"))?.getCalledFunctionName() ?? null;
  }

  /** Calls through a pointer are not counted. */
  numCallees(): number {
    return this.calls().length;
  }

  findLoop(name: string): BPatch_basicBlockLoop | null {
    if (expectString(name, "the name") === this.label) return this.loop;
    return this.children.find(({ label }) => `${name}_`.startsWith(`${label}_`))?.findLoop(name) ?? null;
  }

  private calls(): BPatch_point[] {
    const { cfg } = this;
    return cfg.graph.calls
      .filter(({ block }) => cfg.structure.loops.innermost(block) === (this.loop?.loop ?? null))
      .map(({ address }) => cfg.getFunction().pointAt({ kind: "call", address }))
      .filter((point) => point.getCalledFunctionName() !== null);
  }
}
