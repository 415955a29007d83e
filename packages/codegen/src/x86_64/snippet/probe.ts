import { type Register, RegisterSet, x86_64 } from "@bpatch/instruction";
import type { CodeBuffer } from "../../emit/index.js";
import { allocate, type Allocation } from "../../snippet/ir/allocate.js";
import type { Program } from "../../snippet/ir/steps.js";
import type { ProbeFacts, Runtime } from "../../snippet/site.js";
import { Assembler } from "../assembler.js";
import { Emitter, vectorOffsetFor } from "./emitter.js";
import { Frame, type FramePlan } from "./frame.js";
import { type Needs, needsOf } from "./needs.js";

const { reg, registers, statusFlags } = x86_64;
const { rax, rbx, rcx, rdx, rsi, rdi, r8, r9, r10, r11, r12, r13, r15 } = reg;

/** rbp is left out so that frame-pointer walks go on working, and r14 because Go's signal handlers read it. */
const ALLOCATABLE = [r11, r10, r9, r8, rsi, rdi, rdx, rcx, rax, rbx, r12, r13, r15];
const SCRATCH: readonly Register[] = [rax, rcx, rdx];

/** The state of the program where a probe goes. */
export interface Surroundings {
  readonly live: RegisterSet;
  readonly redZone: number;
  /** It is at a call or a return, where the ABI has the direction flag clear and the x87 unit at rest. */
  readonly isAtBoundary: boolean;
  readonly address?: number;
}

interface Trial {
  readonly allocation: Allocation;
  readonly emitter: Emitter;
}

/** Writes a program between code that saves and restores just what it changes and the site needs. */
export class ProbeWriter {
  private readonly asm: Assembler;
  private readonly needs: Needs;
  private readonly live: RegisterSet;
  private readonly floatScratch: number[] = [];

  constructor(
    private readonly buffer: CodeBuffer,
    private readonly program: Program,
    private readonly surroundings: Surroundings,
    private readonly runtime: Runtime,
  ) {
    this.asm = new Assembler(buffer);
    this.needs = needsOf(program);
    this.live = surroundings.live.union(this.needs.accessed);
    for (let xmm = 15; this.needs.computesWithFloats && this.floatScratch.length < 2; xmm--) {
      if (!this.needs.accessed.has(reg.xmm0 + xmm)) this.floatScratch.push(xmm);
    }
  }

  write(): ProbeFacts {
    const { asm, needs } = this;
    let trial = this.try(ALLOCATABLE);
    const { scratch } = trial.emitter.operands;
    const wantsRaxForFlags = trial.emitter.changesFlags && this.live.intersects(statusFlags);
    if (trial.allocation.registers.some((each) => scratch.has(each) || (each === rax && wantsRaxForFlags))) {
      trial = this.try(ALLOCATABLE.filter((register) => !SCRATCH.includes(register)));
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

  private emitBody(frame: Frame, { homes }: Allocation): Emitter {
    const emitter = new Emitter(this.asm, frame, homes, this.needs, this.runtime);
    for (const step of this.program.steps) emitter.emit(step);
    return emitter;
  }

  private basePlan({ slots }: Allocation): FramePlan {
    return {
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
    const { clobbered, vectorBytes } = emitter.calls;
    const changed = clobbered.with(...allocation.registers, ...emitter.operands.scratch);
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
      aligned: needs.needsAlignedStack || isLinked ? room : undefined,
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
