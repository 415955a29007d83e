import { RegisterSet } from "@bpatch/instruction";
import { builtin, plainType, type Type } from "@bpatch/symtab";
import type { CodeBuffer, Linkage } from "../emit/index.js";
import type { SnippetCompiler } from "./compiler.js";
import { needsOf, type RegisterRoles } from "./ir/needs.js";
import type { Program } from "./ir/steps.js";
import { Lowering } from "./lower/lowering.js";
import type { Machine } from "./lower/machine.js";
import { inMemory } from "./lower/places.js";
import type { Convention, ProbeFacts, Runtime, Site } from "./site.js";
import type { Expr } from "./tree.js";
import { categoryOf } from "./typing.js";

/** The state of the program where a probe goes. */
export interface Surroundings {
  readonly live: RegisterSet;
  /** How far below the stack pointer the program may have data. */
  readonly redZone: number;
  /** It is at a call or a return, where the ABI says more of the state than liveness does. */
  readonly isAtBoundary: boolean;
  readonly address?: number;
  readonly convention?: Convention;
}

/** A fixed counter and its fixed step, which is all that most probes are. */
export interface Counter {
  readonly address: number;
  readonly size: number;
  readonly amount: bigint;
}

/** What a processor adds to the work that compiling for any of them takes. */
export interface Backend extends Pick<
  SnippetCompiler,
  "errnoOffset" | "executableThreadBlock" | "threadOffsetBias" | "callsDescriptorsAsC"
> {
  readonly machine: Machine;
  readonly roles: RegisterRoles;
  /** The flags that adding to memory changes. */
  readonly flagsOfSums: RegisterSet;
  redZoneAt(site: Site): number;
  /** Saves the work of compiling a counter. Writes nothing and gives undefined if it has no short way. */
  emitCounter(buffer: CodeBuffer, counter: Counter, site: Site, runtime: Runtime): ProbeFacts | undefined;
  /** Writes a program between code that saves and restores just what it changes and the site needs. */
  emitProgram(buffer: CodeBuffer, program: Program, surroundings: Surroundings, runtime: Runtime): ProbeFacts;
  /** Writes a program as a C function. */
  emitFunction(buffer: CodeBuffer, program: Program, runtime: Runtime): void;
}

const NO_FACTS: ProbeFacts = { stackBytes: 0, callsOut: false };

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

/** The snippet compiler for a processor. */
export class NativeCompiler implements SnippetCompiler {
  readonly errnoOffset: SnippetCompiler["errnoOffset"];
  readonly executableThreadBlock: SnippetCompiler["executableThreadBlock"];
  readonly threadOffsetBias?: number;
  readonly callsDescriptorsAsC?: boolean;

  constructor(private readonly backend: Backend) {
    this.errnoOffset = backend.errnoOffset;
    this.executableThreadBlock = backend.executableThreadBlock;
    this.threadOffsetBias = backend.threadOffsetBias;
    this.callsDescriptorsAsC = backend.callsDescriptorsAsC;
  }

  emitProbe(buffer: CodeBuffer, snippets: readonly Expr[], site: Site, runtime: Runtime): ProbeFacts {
    const counter = snippets.length === 1 ? this.counterOf(snippets[0]) : undefined;
    const counted = counter && this.backend.emitCounter(buffer, counter, site, runtime);
    if (counted) return counted;
    if (snippets.length === 1 && emitVerbatim(buffer, snippets[0])) return NO_FACTS;
    return undoingOnError(buffer, () => {
      if (runtime.switches.merge) return this.emitGroup(buffer, snippets, site, site.live, runtime);
      const facts = snippets.map((snippet, at) => {
        const live = site.live.union(this.registersRead(snippets.slice(at + 1), site, runtime));
        return this.emitGroup(buffer, [snippet], site, live, runtime);
      });
      return {
        stackBytes: Math.max(0, ...facts.map((each) => each.stackBytes)),
        callsOut: facts.some((each) => each.callsOut),
      };
    });
  }

  emitStandalone(buffer: CodeBuffer, snippet: Expr, runtime: Runtime, allocate: (size: number) => number) {
    const lowering = new Lowering(this.backend.machine, runtime, undefined, false, buffer.window.linkage);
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
    undoingOnError(buffer, () => this.backend.emitFunction(buffer, lowering.out, runtime));
    return result;
  }

  registersRead(snippets: readonly Expr[], site: Site, runtime: Runtime): RegisterSet {
    if (snippets.every((snippet) => this.counterOf(snippet))) return RegisterSet.empty;
    const [first] = snippets;
    if (snippets.length === 1 && first.kind === "instruction" && first.operands.length === 0) {
      return first.instruction.reads;
    }
    return needsOf(this.lower(snippets, site, runtime), this.backend.roles).accessed;
  }

  private counterOf({ kind, operands: [target, amount] }: Expr): Counter | undefined {
    if (kind !== "atomic-add" || target.kind !== "variable") return undefined;
    if (amount.kind !== "constant" || amount.type !== builtin.int) return undefined;
    const { type, address } = target;
    const isLong = type === builtin.long || type === builtin.unsignedLong;
    if (!isLong && type !== builtin.longLong && type !== builtin.unsignedLongLong) return undefined;
    const size = isLong ? this.backend.roles.wordSize : 8;
    return { address, size, amount: BigInt.asIntN(32, BigInt(amount.value)) };
  }

  private lower(
    snippets: readonly Expr[],
    site: Site,
    runtime: Runtime,
    sparesFlags = false,
    linkage?: Linkage,
  ) {
    const lowering = new Lowering(this.backend.machine, runtime, site, sparesFlags, linkage);
    for (const snippet of snippets) lowering.snippet(snippet);
    return lowering.out;
  }

  private emitGroup(
    buffer: CodeBuffer,
    snippets: readonly Expr[],
    site: Site,
    live: RegisterSet,
    runtime: Runtime,
  ) {
    const { backend } = this;
    const program = this.lower(
      snippets,
      site,
      runtime,
      live.intersects(backend.flagsOfSums),
      buffer.window.linkage,
    );
    if (program.steps.length === 0) return NO_FACTS;
    const { position, address, convention } = site;
    const isAtBoundary = position !== "before" && position !== "after" && position !== "edge";
    const redZone = Math.max(backend.redZoneAt(site), 16 * Math.ceil(program.reach / 16));
    return backend.emitProgram(
      buffer,
      program,
      { live, redZone, isAtBoundary, address, convention },
      runtime,
    );
  }
}
