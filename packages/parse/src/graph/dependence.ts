import type { ParsedFunction } from "../index.js";
import { type Digraph, reversed } from "./digraph.js";
import { effectsOf } from "./effects.js";
import { linkDefinitions, linkedSteps, reachedSteps } from "./reaching.js";
import { FlowStructure } from "./structure.js";

/** Which of a function's instructions depend on which, by their link-time addresses. Lists are ascending. */
export class DependenceGraph {
  private backLinks?: Digraph;

  /** @internal */
  constructor(
    private readonly addresses: readonly number[],
    private readonly stepAt: ReadonlyMap<number, number>,
    private readonly links: Digraph,
  ) {}

  /** The instructions that this one depends on directly. */
  predecessors(address: number): number[] {
    return this.follow(linkedSteps, this.links, address);
  }

  /** The instructions that depend directly on this one. */
  successors(address: number): number[] {
    return this.follow(linkedSteps, (this.backLinks ??= reversed(this.links)), address);
  }

  /** The instruction and all that it depends on, directly or not. */
  backwardSlice(address: number): number[] {
    return this.follow(reachedSteps, this.links, address);
  }

  private follow(walk: typeof linkedSteps, links: Digraph, address: number): number[] {
    const step = this.stepAt.get(address);
    if (step === undefined)
      throw new RangeError(`the function has no instruction at 0x${address.toString(16)}`);
    return walk(links, this.addresses.length, step)
      .map((found) => this.addresses[found])
      .sort((a, b) => a - b);
  }
}

export interface DependenceGraphs {
  /** From each instruction that may have made a value, in a register, a flag or memory, to those that read it. */
  readonly data: DependenceGraph;
  /** From each branch to the instructions whose running it decides. */
  readonly control: DependenceGraph;
  /** Both together. */
  readonly program: DependenceGraph;
}

/** The dependences within one function. Pointers are not followed to see whether they name the same memory. */
export function dependenceGraphs(
  fn: ParsedFunction,
  structure = new FlowStructure(fn.graph),
): DependenceGraphs {
  const { graph } = fn;
  const blocks = Array.from({ length: graph.blockCount }, (_, block) => graph.instructions(block));
  const addresses = blocks.flat().map(({ address }) => address);
  const stepAt = new Map(addresses.map((address, step) => [address, step]));
  const data = linkDefinitions(effectsOf(fn, blocks), structure.connected, structure.dominators);

  let steps = 0;
  const lastSteps = blocks.map(({ length }) => (steps += length) - 1);
  /** Adds a merge node for each block, which leads from its instructions to its controlling branches. */
  const withControl = (links: Digraph): Digraph => {
    const merges = blocks.flatMap((instructions, block) => instructions.map(() => links.length + block));
    return [
      ...links.map((targets, node) => (node < merges.length ? [...targets, merges[node]] : targets)),
      ...blocks.map((_, block) => structure.controllers(block).map((branch) => lastSteps[branch])),
    ];
  };

  return {
    data: new DependenceGraph(addresses, stepAt, data),
    control: new DependenceGraph(addresses, stepAt, withControl(addresses.map(() => []))),
    program: new DependenceGraph(addresses, stepAt, withControl(data)),
  };
}
