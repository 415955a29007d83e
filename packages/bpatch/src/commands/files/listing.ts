import { FlowStructure, type ParsedFunction } from "@bpatch/parse";
import { formatAddress } from "../../library/arguments.js";
import { displayName, nameOf } from "./open.js";

/** A function as the `disasm` and `cfg` commands show it, whatever kind of file it is from. */
export interface Listing {
  readonly name: string;
  readonly address: string;
  readonly blocks: readonly ListedBlock[];
  readonly loops: readonly {
    readonly head: string;
    readonly depth: number;
    readonly blocks: readonly string[];
  }[];
  /** Why the graph is incomplete. */
  readonly problem: string | null;
}

export interface ListedBlock {
  readonly start: string;
  readonly end: string;
  readonly ending: string;
  readonly loopDepth: number;
  readonly edges: readonly { readonly target: string; readonly kind: string; readonly isBackEdge: boolean }[];
  readonly instructions: readonly {
    readonly address: string;
    readonly bytes: string;
    readonly text: string;
    readonly callee?: string;
  }[];
}

function calleeName({ graph, codeObject }: ParsedFunction, block: number): string | undefined {
  const site = graph.callAt(block);
  if (site?.importName) return displayName(site.importName);
  return site?.target != null && codeObject.isCode(site.target)
    ? nameOf(codeObject.functionAt(site.target))
    : undefined;
}

export function listingOf(fn: ParsedFunction): Listing {
  const { graph } = fn;
  const { all: loops } = new FlowStructure(graph).loops;
  const startOf = (block: number) => formatAddress(graph.start(block));
  const depths = new Array<number>(graph.blockCount).fill(0);
  for (const loop of loops) for (const block of loop.blocks) depths[block]++;
  const backEdges = new Set(loops.flatMap(({ head, latches }) => latches.map((latch) => `${latch} ${head}`)));

  const blocks = depths.map((loopDepth, block) => ({
    start: startOf(block),
    end: formatAddress(graph.end(block)),
    ending: graph.ending(block),
    loopDepth,
    edges: graph.edgesFrom(block).map(({ target, kind }) => ({
      target: startOf(target),
      kind,
      isBackEdge: backEdges.has(`${block} ${target}`),
    })),
    instructions: graph.instructions(block).map((instruction) => ({
      address: formatAddress(instruction.address),
      bytes: Buffer.from(instruction.bytes).toString("hex"),
      text: instruction.toString(),
      callee: instruction.address === graph.last(block) ? calleeName(fn, block) : undefined,
    })),
  }));
  return {
    name: nameOf(fn),
    address: formatAddress(fn.address),
    blocks,
    loops: loops.map((loop) => ({
      head: startOf(loop.head),
      depth: depths[loop.head],
      blocks: loop.blocks.map(startOf),
    })),
    problem: graph.problem,
  };
}
