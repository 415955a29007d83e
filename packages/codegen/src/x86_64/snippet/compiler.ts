import { RegisterSet, x86_64 } from "@bpatch/instruction";
import { plainType, type Type } from "@bpatch/symtab";
import type { CodeBuffer, Linkage } from "../../emit/index.js";
import type { SnippetCompiler } from "../../snippet/compiler.js";
import { Lowering } from "../../snippet/lower/lowering.js";
import { inMemory } from "../../snippet/lower/places.js";
import type { ProbeFacts, Runtime, Site } from "../../snippet/site.js";
import type { Expr } from "../../snippet/tree.js";
import { categoryOf } from "../../snippet/typing.js";
import { Assembler } from "../assembler.js";
import { calleeSaved } from "./abi.js";
import { counterOf, emitCounter } from "./counter.js";
import { errnoOffset } from "./errno.js";
import { machine } from "./machine.js";
import { needsOf } from "./needs.js";
import { ProbeWriter } from "./probe.js";

const RED_ZONE_BYTES = 128;
const NO_FACTS: ProbeFacts = { stackBytes: 0, callsOut: false };

function lower(
  snippets: readonly Expr[],
  site: Site,
  runtime: Runtime,
  sparesFlags = false,
  linkage?: Linkage,
) {
  const lowering = new Lowering(machine, runtime, site, sparesFlags, linkage);
  for (const snippet of snippets) lowering.snippet(snippet);
  return lowering.out;
}

function undoingOnError<T>(buffer: CodeBuffer, work: () => T): T {
  const start = buffer.offset;
  try {
    return work();
  } catch (error) {
    buffer.truncate(start);
    throw error;
  }
}

/** One of the program's instructions, alone and unchanged, needs nothing around it. */
function emitVerbatim(buffer: CodeBuffer, snippet: Expr): boolean {
  if (snippet.kind !== "instruction" || snippet.operands.length > 0) return false;
  if (snippet.instruction.flow !== "next" || snippet.instruction.pcRelative) return false;
  buffer.bytes(snippet.instruction.bytes);
  return true;
}

function emitGroup(
  buffer: CodeBuffer,
  snippets: readonly Expr[],
  site: Site,
  live: RegisterSet,
  runtime: Runtime,
) {
  const program = lower(snippets, site, runtime, live.intersects(x86_64.statusFlags), buffer.window.linkage);
  if (program.steps.length === 0) return NO_FACTS;
  const { position, address } = site;
  const isAtBoundary = position !== "before" && position !== "after" && position !== "edge";
  const redZone = Math.max(site.convention === "go" ? 0 : RED_ZONE_BYTES, 16 * Math.ceil(program.reach / 16));
  return new ProbeWriter(buffer, program, { live, redZone, isAtBoundary, address }, runtime).write();
}

function registersRead(snippets: readonly Expr[], site: Site, runtime: Runtime): RegisterSet {
  if (snippets.every(counterOf)) return RegisterSet.empty;
  const [first] = snippets;
  if (snippets.length === 1 && first.kind === "instruction" && first.operands.length === 0) {
    return first.instruction.reads;
  }
  return needsOf(lower(snippets, site, runtime)).accessed;
}

export const snippetCompiler: SnippetCompiler = {
  registersRead,
  errnoOffset,

  // The block ends just below the thread pointer, and its start keeps the alignment that it has in the file.
  executableThreadBlock: ({ address, memorySize, alignment }) =>
    -(memorySize + Number(-(address + BigInt(memorySize)) & BigInt(Math.max(alignment, 1) - 1))),

  emitProbe(buffer, snippets, site, runtime) {
    const counter = snippets.length === 1 ? emitCounter(buffer, snippets[0], site) : undefined;
    if (counter) return counter;
    if (snippets.length === 1 && emitVerbatim(buffer, snippets[0])) return NO_FACTS;
    return undoingOnError(buffer, () => {
      if (runtime.switches.merge) return emitGroup(buffer, snippets, site, site.live, runtime);
      const facts = snippets.map((snippet, at) => {
        const live = site.live.union(registersRead(snippets.slice(at + 1), site, runtime));
        return emitGroup(buffer, [snippet], site, live, runtime);
      });
      return {
        stackBytes: Math.max(0, ...facts.map((each) => each.stackBytes)),
        callsOut: facts.some((each) => each.callsOut),
      };
    });
  },

  emitStandalone(buffer, snippet, runtime, allocate) {
    const lowering = new Lowering(machine, runtime, undefined, false, buffer.window.linkage);
    let result: { address: number; type: Type } | null = null;
    const keep = (type: Type) => {
      const address = allocate(Math.max(8, lowering.numbers.sizeOf(type)));
      result = { address, type };
      return inMemory({ offset: address }, type);
    };
    lowering.snippet(snippet, () => {
      const { type, kind } = lowering.resolve(snippet);
      const isWhole = categoryOf(type) === "aggregate" || plainType(type).kind === "array";
      if (isWhole && kind !== "call" && kind !== "assign" && kind !== "sequence") {
        return lowering.places.copy(keep(type), lowering.place(snippet), lowering.numbers.sizeOf(type));
      }
      const value = lowering.value(snippet);
      if (categoryOf(value.type) !== "void") lowering.places.write(keep(value.type), value.operand);
    });
    undoingOnError(buffer, () => {
      new ProbeWriter(
        buffer,
        lowering.out,
        { live: calleeSaved, redZone: 0, isAtBoundary: true },
        runtime,
      ).write();
      new Assembler(buffer).plain("ret");
    });
    return result;
  },
};
