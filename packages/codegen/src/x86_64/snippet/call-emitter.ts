import { type Register, RegisterSet, x86_64 } from "@bpatch/instruction";
import { SnippetError } from "../../snippet/error.js";
import type { Operand, StepOf } from "../../snippet/ir/steps.js";
import type { Runtime } from "../../snippet/site.js";
import type { SystemCallName } from "../../snippet/tree.js";
import type { Assembler } from "../assembler.js";
import { argumentRegisters, callerSaved, systemCallRegisters } from "./abi.js";
import type { Frame } from "./frame.js";
import { dataRegistersOf } from "./needs.js";
import type { Operands } from "./operands.js";
import { baseRegisterFor, emitWithBase } from "./rerun.js";
import { SseAssembler } from "./sse.js";
import { changesVectorState, type VectorState, vectorStateFor } from "./vector-state.js";

const { reg, registers } = x86_64;
const { rax, rcx, rsp, rbp, r11 } = reg;

const systemCallNumbers: Record<SystemCallName, bigint> = {
  write: 1n,
  close: 3n,
  mmap: 9n,
  rt_sigprocmask: 14n,
  getpid: 39n,
  gettid: 186n,
  clock_gettime: 228n,
  openat: 257n,
  rt_tgsigqueueinfo: 297n,
  process_vm_readv: 310n,
};

/** Writes the steps that no temp outlives in a register. */
export class CallEmitter {
  /** The general registers that those steps change. */
  clobbered = RegisterSet.empty;
  vectorBytes = 0;

  constructor(
    private readonly asm: Assembler,
    private readonly operands: Operands,
    private readonly frame: Frame,
    private readonly vectorOffset: number,
    private readonly runtime: Runtime,
  ) {}

  call(step: StepOf<"call">): void {
    const { asm, operands } = this;
    const { effects, slots, inputs } = step;
    const sse = new SseAssembler(asm.buffer);
    const floats = slots.filter(({ area }) => area === "float").length;
    const vectors = this.vectorStateFor(step, floats);
    vectors?.save();

    const moves: [Register, Operand][] = [];
    slots.forEach(({ area, index }, at) => {
      if (area === "integer") moves.push([argumentRegisters[index], inputs[at]]);
      else if (area === "float") sse.fromInteger(index, operands.inRegisterOrMemory(inputs[at]));
      else
        asm.mov({ base: rsp, displacement: 8 * index }, operands.inRegisterOrImmediate(inputs[at], 8, rax));
    });
    operands.loadAll(moves);
    this.clobber(
      ...moves.map(([register]) => register),
      ...(effects?.registers ?? callerSaved).intersection(callerSaved),
    );
    if (step.mayBeVariadic) {
      this.clobber(rax);
      asm.mov(rax, BigInt(floats), 4);
    }
    asm.call(step.target);

    if (step.result !== undefined) {
      const home = operands.home(step.result);
      if (step.returnsFloat) sse.extractWord(home, 0);
      else if (home !== rax) asm.mov(home, rax);
    }
    vectors?.restore();
  }

  systemCall({ name, inputs, result }: StepOf<"system-call">): void {
    const { asm, operands } = this;
    operands.loadAll(inputs.map((input, at) => [systemCallRegisters[at], input]));
    this.clobber(rax, rcx, r11, ...systemCallRegisters.slice(0, inputs.length));
    asm.mov(rax, systemCallNumbers[name], 4);
    asm.plain("syscall");
    if (result !== undefined && operands.home(result) !== rax) asm.mov(operands.home(result), rax);
  }

  /** Puts back the part of the program's state that the instruction uses, runs it, and takes that state again. */
  instruction(step: StepOf<"instruction">, accessed: RegisterSet): void {
    const { asm, frame } = this;
    const { instruction, inputs } = step;
    const used = dataRegistersOf(step);
    if (used.has(rbp) && frame.plan.aligned) {
      throw new SnippetError(
        "unsupported",
        "a snippet that calls a function cannot run an instruction on rbp",
      );
    }
    const base = inputs.length > 0 ? baseRegisterFor(instruction, used) : undefined;
    if (base !== undefined) {
      this.clobber(base);
      this.operands.load(base, inputs[0]);
    }
    const moved = [...used.intersection(accessed).intersection(registers.general)].flatMap((register) => {
      const home = frame.homeOf(register);
      return home ? [{ register, home }] : [];
    });
    for (const { register, home } of moved) asm.mov(register, home);
    frame.restoreAllFlags(asm);
    if (base === undefined) asm.buffer.bytes(instruction.bytes);
    else emitWithBase(asm.buffer, instruction, base);
    frame.saveAllFlags(asm);
    for (const { register, home } of moved) asm.mov(home, register);
  }

  private vectorStateFor(
    { savesFloatState, effects }: StepOf<"call">,
    floats: number,
  ): VectorState | undefined {
    if (floats === 0 && !(savesFloatState && changesVectorState(effects))) return undefined;
    // The registers that carry arguments are the snippet's own doing, so they are kept whatever the switch says.
    const carriers = RegisterSet.range(reg.xmm0, floats);
    const known = savesFloatState ? effects : { isLeaf: false, registers: carriers };
    const changes = known && { ...known, registers: known.registers.union(carriers) };
    const features = () => this.runtime.processorFeatures();
    const state = vectorStateFor(
      this.asm,
      this.vectorOffset,
      changes,
      this.frame.plan.isAtBoundary,
      features,
    );
    for (const register of state.scratch) this.operands.borrow(register);
    this.vectorBytes = Math.max(this.vectorBytes, state.size);
    return state;
  }

  private clobber(...changed: Register[]): void {
    this.clobbered = this.clobbered.with(...changed);
  }
}
