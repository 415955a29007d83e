import { type Instruction, RegisterSet } from "@bpatch/instruction";
import { architectureFor } from "../architecture.js";
import type { CallSite } from "../flow/model.js";
import type { ParsedFunction } from "../index.js";
import { MemoryLocations } from "./memory-locations.js";
import type { Effects } from "./reaching.js";

/** Registers are the locations below this number, and memory those from it on. */
const REGISTER_COUNT = 128;

/** What each instruction of each block reads and defines, with calls and returns read by the calling convention. */
export function effectsOf(fn: ParsedFunction, blocks: readonly (readonly Instruction[])[]): Effects[][] {
  const { results } = architectureFor(fn.codeObject.isa);
  const memory = new MemoryLocations(fn, blocks.flat(), REGISTER_COUNT);
  return blocks.map((instructions, block) => {
    const call = fn.graph.callAt(block);
    return instructions.map((instruction) => {
      const own = ownEffects(instruction, memory);
      if (instruction.address === call?.address) return callEffects(fn, call, own.reads);
      if (instruction.flow !== "return") return own;
      return { ...own, reads: [...own.reads, ...results] };
    });
  });
}

function ownEffects(instruction: Instruction, memory: MemoryLocations): Effects {
  const reads = [...instruction.reads];
  const defines = [...instruction.overwrites];
  const mayDefine = [...instruction.writes.difference(instruction.overwrites)];
  for (const access of instruction.memoryAccesses) {
    const { locations, isSure } = memory.of(instruction, access);
    if (access.isLoad) reads.push(...locations);
    if (access.isStore) (isSure ? defines : mayDefine).push(...locations);
  }
  return { reads, defines, mayDefine, destroys: [] };
}

/** A callee in the same file is looked into, since a compiler may keep values in registers that it spares. */
function callEffects(fn: ParsedFunction, call: CallSite, ownReads: readonly number[]): Effects {
  const { codeObject } = fn;
  const { arguments: general, vectorArguments, calleeSaved, results } = architectureFor(codeObject.isa);
  const callee =
    call.target !== null && codeObject.isCode(call.target) ? codeObject.functionAt(call.target) : null;
  const passed = callee ? general.intersection(callee.liveness.before(callee.graph.entry)) : general;
  const mayChange = callee?.clobbers.registers ?? codeObject.isa.registers.all;
  // Nothing follows a tail call, and a conditional one that is not taken changes nothing.
  const changed = call.isTail ? RegisterSet.empty : mayChange.difference(calleeSaved);
  return {
    reads: [...ownReads, ...passed.union(vectorArguments)],
    mayDefine: [],
    defines: [...changed.intersection(results)],
    destroys: [...changed.difference(results)],
  };
}
