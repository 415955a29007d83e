import { type Register, RegisterSet, x86_64 } from "@bpatch/instruction";
import type { CodeBuffer } from "../../emit/index.js";
import { SnippetError } from "../../snippet/error.js";
import { allocate, type Allocation, type Home } from "../../snippet/ir/allocate.js";
import { type Needs, needsOf, type RegisterRoles } from "../../snippet/ir/needs.js";
import type { Program, Step } from "../../snippet/ir/steps.js";
import type { Surroundings } from "../../snippet/native.js";
import type { ProbeFacts, Runtime } from "../../snippet/site.js";
import type { X86Assembler } from "../assembler.js";
import { type BodyWriter, vectorOffsetFor } from "./body.js";
import { Frame, type FramePlan } from "./frame.js";
import { changesVectorState } from "./vector-state.js";

const { reg, registers, statusFlags } = x86_64;
const { rax, rcx, rdx } = reg;

const SCRATCH: readonly Register[] = [rax, rcx, rdx];

/** What differs between x86-64 and IA-32. They number their registers alike, and here those have x86-64's names. */
export interface Mode<Asm extends X86Assembler> {
  readonly roles: RegisterRoles;
  /** The registers that may hold temps, in order of preference. */
  readonly allocatable: readonly Register[];
  readonly dwarfNumberOf: (register: Register) => number;
  assemblerFor(buffer: CodeBuffer): Asm;
  bodyFor(
    asm: Asm,
    frame: Frame,
    homes: readonly Home[],
    needs: Needs,
    runtime: Runtime,
    program: Program,
  ): BodyWriter;
}

interface Trial {
  readonly allocation: Allocation;
  readonly emitter: BodyWriter;
}

function needsAlignment(step: Step): boolean {
  if (step.kind !== "call") return false;
  const { effects, slots } = step;
  return !effects?.isLeaf || changesVectorState(effects) || slots.some(({ area }) => area !== "integer");
}

/** Writes a program between code that saves and restores just what it changes and the site needs. */
export class ProbeWriter<Asm extends X86Assembler> {
  private readonly asm: Asm;
  private readonly needs: Needs;
  private readonly live: RegisterSet;
  private readonly floatScratch: number[] = [];

  constructor(
    private readonly mode: Mode<Asm>,
    private readonly buffer: CodeBuffer,
    private readonly program: Program,
    private readonly surroundings: Surroundings,
    private readonly runtime: Runtime,
  ) {
    this.asm = mode.assemblerFor(buffer);
    this.needs = needsOf(program, mode.roles);
    this.live = surroundings.live.union(this.needs.accessed);
    for (
      let xmm = 2 * this.asm.wordSize - 1;
      this.needs.computesWithFloats && this.floatScratch.length < 2;
      xmm--
    ) {
      if (xmm < 0)
        throw new SnippetError("unsupported", "the snippet leaves no vector register to compute in");
      if (!this.needs.accessed.has(reg.xmm0 + xmm)) this.floatScratch.push(xmm);
    }
  }

  write(): ProbeFacts {
    const { asm, needs } = this;
    let trial = this.try(this.mode.allocatable);
    const { scratch } = trial.emitter;
    const wantsRaxForFlags = trial.emitter.changesFlags && this.live.intersects(statusFlags);
    if (trial.allocation.registers.some((each) => scratch.has(each) || (each === rax && wantsRaxForFlags))) {
      trial = this.try(this.mode.allocatable.filter((register) => !SCRATCH.includes(register)));
    }
    const frame = new Frame(this.planFor(trial));
    frame.enter(asm);
    this.emitBody(frame, trial.allocation);
    frame.leave(asm);
    return { stackBytes: frame.stackBytes, callsOut: needs.callsFunctions || needs.makesSystemCalls };
  }

  /** Writes the body only to see what it uses, and takes it back. */
  private try(candidates: readonly Register[]): Trial {
    const { live, buffer } = this;
    const usable = candidates.filter((register) => !this.needs.accessed.has(register));
    const pool = [...usable.filter((each) => !live.has(each)), ...usable.filter((each) => live.has(each))];
    const allocation = allocate(this.program, pool);
    const start = buffer.offset;
    const emitter = this.emitBody(new Frame(this.basePlan(allocation)), allocation);
    buffer.truncate(start);
    return { allocation, emitter };
  }

  private emitBody(frame: Frame, { homes }: Allocation): BodyWriter {
    const emitter = this.mode.bodyFor(this.asm, frame, homes, this.needs, this.runtime, this.program);
    for (const step of this.program.steps) emitter.emit(step);
    return emitter;
  }

  private basePlan({ slots }: Allocation): FramePlan {
    return {
      wordSize: this.asm.wordSize,
      dwarfNumberOf: this.mode.dwarfNumberOf,
      redZone: this.surroundings.redZone,
      callsFunctions: this.needs.callsFunctions,
      isAtBoundary: this.surroundings.isAtBoundary,
      saved: RegisterSet.empty,
      flags: "none",
      keepsOverflow: this.live.has(reg.of),
      floatScratch: this.floatScratch,
      slots,
      localBytes: this.program.localBytes,
    };
  }

  private planFor({ allocation, emitter }: Trial): FramePlan {
    const { needs, live, surroundings } = this;
    const { clobbered, vectorBytes } = emitter;
    const changed = clobbered.with(...allocation.registers, ...emitter.scratch);
    const isLinked = needs.callsFunctions && this.runtime.switches.stackFrames;
    const flags = this.flagsPlan(emitter.changesFlags, changed);
    const usesRax = flags === "in-rax" || flags === "status";
    const room = {
      to: vectorBytes > 0 ? 64 : 16,
      bytes: vectorOffsetFor(needs) + 64 * Math.ceil(vectorBytes / 64),
    };
    return {
      ...this.basePlan(allocation),
      saved: (usesRax ? changed.with(rax) : changed).intersection(live).intersection(registers.general),
      flags,
      localBytes: this.program.localBytes + emitter.workBytes,
      aligned: isLinked || this.program.steps.some(needsAlignment) ? room : undefined,
      linkedFrom: isLinked ? surroundings.address : undefined,
    };
  }

  private flagsPlan(areChanged: boolean, changed: RegisterSet): FramePlan["flags"] {
    const { needs, live } = this;
    const mayRunBackwards = needs.callsFunctions && !this.surroundings.isAtBoundary && live.has(reg.df);
    if (needs.accessesFlags || mayRunBackwards) return "all";
    if (!areChanged || !live.intersects(statusFlags)) return "none";
    return changed.has(rax) ? "status" : "in-rax";
  }
}
