import { RegisterSet } from "@bpatch/instruction";
import type { FlowGraph } from "../flow/flow-graph.js";
import type { Image } from "../image/image.js";

/** What a function and all that it calls may change. */
export interface Clobbers {
  /** All kinds. Callee-saved registers that are written are listed even though they are restored. */
  readonly registers: RegisterSet;
  /** It makes no call or tail call. */
  readonly isLeaf: boolean;
  /** It reaches code that cannot be seen (an import, a computed call), so `registers` holds everything. */
  readonly isOpaque: boolean;
  readonly makesSystemCalls: boolean;
  /** The entries of the functions that it can reach, its own first. Incomplete if it is opaque. */
  readonly reaches: readonly number[];
}

/** A function that reaches more than this many counts as opaque. */
const MOST_CALLEES = 64;

/** What a block's call changes in code that is no function's: a helper or a veneer. */
function writesOnTheWay({ idioms, code, architecture }: Image, graph: FlowGraph, block: number): RegisterSet {
  const call = idioms ? graph.callAt(block) : null;
  if (!idioms || !call || call.target === null) return RegisterSet.empty;
  const helper = call.isHelper ? idioms.helperAt?.(call.target) : null;
  const isExtended = !call.isIndirect && idioms.veneerTarget?.(code.scan(call.address).target);
  return (helper?.writes ?? RegisterSet.empty).union(
    (isExtended && architecture.veneerScratch) || RegisterSet.empty,
  );
}

export function clobbersOf(image: Image, entry: number, graphAt: (entry: number) => FlowGraph): Clobbers {
  const { code, isa } = image;
  const reached = new Set([entry]);
  const isLeaf = graphAt(entry).calls.length === 0;
  const opaque = () => ({
    registers: isa.registers.all,
    isLeaf,
    isOpaque: true,
    makesSystemCalls: true,
    reaches: [...reached],
  });
  let registers = RegisterSet.empty;
  let makesSystemCalls = false;

  for (const each of reached) {
    const graph = graphAt(each);
    const escapes = graph.unresolvedJumps.length > 0 || graph.jumpTables.some(({ mayLeave }) => mayLeave);
    if (graph.problem !== null || escapes) return opaque();
    for (const { target } of graph.calls) {
      if (target === null || reached.add(target).size > MOST_CALLEES) return opaque();
    }
    for (let block = 0; block < graph.blockCount; block++) {
      registers = registers.union(code.registerUse(graph.start(block), graph.end(block)).writes);
      registers = registers.union(writesOnTheWay(image, graph, block));
      makesSystemCalls ||= code.scan(graph.last(block)).isSystemCall;
    }
  }
  return { registers, isLeaf, isOpaque: false, makesSystemCalls, reaches: [...reached] };
}
