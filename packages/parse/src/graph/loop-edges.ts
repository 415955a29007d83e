import { type Instruction, RegisterSet } from "@bpatch/instruction";
import type { FlowGraph } from "../flow/flow-graph.js";
import type { Edge } from "../flow/model.js";
import type { Loop } from "./loops.js";

/** The edges by which a loop is entered, repeated and left. */
export function loopEdges(graph: FlowGraph, loop: Loop): Record<"entering" | "back" | "leaving", Edge[]> {
  const toHead = graph.edgesTo(loop.head);
  return {
    entering: toHead.filter(({ source }) => !loop.contains(source)),
    back: toHead.filter(({ source }) => loop.contains(source)),
    leaving: loop.blocks
      .flatMap((block) => graph.edgesFrom(block))
      .filter(({ target }) => !loop.contains(target)),
  };
}

/**
 * The edge into the body of a loop whose head is only its test, or null if the head does some of the work.
 *
 * An unoptimised `for (i = 0; i < 10; i++)` runs its head 11 times: the last test is no iteration.
 */
export function edgePastTest(graph: FlowGraph, loop: Loop): Edge | null {
  const { head, latches } = loop;
  const staysInside = (block: number) => graph.successors(block).every((target) => loop.contains(target));
  if (graph.ending(head) !== "conditional-jump" || staysInside(head) || !latches.every(staysInside))
    return null;
  if (!isOnlyATest(graph.instructions(head))) return null;

  // Optimisers split a one-block loop in two, to copy registers on the way back.
  const doesWork = (block: number) => block !== head && !graph.instructions(block).every(isCopyOrJump);
  return loop.blocks.some(doesWork)
    ? (graph.edgesFrom(head).find(({ target }) => loop.contains(target)) ?? null)
    : null;
}

/** Whether the instructions store nothing and advance no register, so that running them again changes nothing. */
function isOnlyATest(instructions: readonly Instruction[]): boolean {
  let inputs = RegisterSet.empty;
  let outputs = RegisterSet.empty;
  for (const { reads, writes, memoryAccesses } of instructions) {
    if (memoryAccesses.some(({ isStore }) => isStore)) return false;
    inputs = inputs.union(reads.difference(outputs));
    outputs = outputs.union(writes);
  }
  return !inputs.intersects(outputs);
}

function isCopyOrJump({ isNop, flow, operands, reads, writes }: Instruction): boolean {
  const copies =
    operands.length === 2 && operands.every(({ kind }) => kind === "register") && !reads.intersects(writes);
  return isNop || flow === "jump" || copies;
}
