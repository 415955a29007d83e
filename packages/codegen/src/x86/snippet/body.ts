import { type Register, RegisterSet, x86_64 } from "@bpatch/instruction";
import { Label } from "../../emit/index.js";
import { SnippetError } from "../../snippet/error.js";
import type { Needs } from "../../snippet/ir/needs.js";
import type { Step, StepOf } from "../../snippet/ir/steps.js";
import type { Runtime } from "../../snippet/site.js";
import { cc, type X86Assembler } from "../assembler.js";
import type { Frame } from "./frame.js";
import { SseAssembler } from "./sse.js";
import { changesVectorState, type VectorState, vectorStateFor } from "./vector-state.js";

const { reg, registers } = x86_64;

export const mnemonics = { "+": "add", "-": "sub", "&": "and", "|": "or", "^": "xor" } as const;
export const conditions = {
  signed: { "<": cc.l, "<=": cc.le, "==": cc.e, "!=": cc.ne, ">=": cc.ge, ">": cc.g },
  unsigned: { "<": cc.b, "<=": cc.be, "==": cc.e, "!=": cc.ne, ">=": cc.ae, ">": cc.a },
};

export const vectorOffsetFor = (needs: Needs): number => Math.ceil(needs.outgoingBytes / 64) * 64;

/** The registers that an instruction works on once its memory operand has been given another address. */
export function dataRegistersOf({ instruction, inputs }: StepOf<"instruction">): RegisterSet {
  let reads = instruction.reads;
  if (inputs.length > 0) {
    const named = instruction.operands.flatMap((each) => (each.kind === "register" ? [each.register] : []));
    reads = reads.without(...[reg.rsp, reg.rbp].filter((register) => !named.includes(register)));
  }
  const used = reads.union(instruction.writes);
  if (!used.has(reg.rsp)) return used;
  throw new SnippetError(
    "unsupported",
    `a snippet cannot run \`${String(instruction)}\`, which uses the stack`,
  );
}

/** Writes the steps of a probe, and notes what they change. */
export abstract class BodyWriter<Asm extends X86Assembler = X86Assembler> {
  changesFlags = false;
  /** Registers that steps use for their own ends. No temp may be in one. */
  readonly scratch = new Set<Register>();
  /** The general registers that are changed by steps which no temp outlives in a register. */
  clobbered = RegisterSet.empty;
  /** The room that is needed for vector state. */
  vectorBytes = 0;
  /** The room that steps need for their own ends, after the locals. */
  workBytes = 0;
  readonly sse: SseAssembler;
  private readonly labels: Label[] = [];

  constructor(
    readonly asm: Asm,
    readonly frame: Frame,
    private readonly needs: Needs,
    private readonly runtime: Runtime,
  ) {
    this.sse = new SseAssembler(asm);
  }

  abstract emit(step: Step): void;

  label(index: number): Label {
    return (this.labels[index] ??= new Label());
  }

  clobber(...changed: Register[]): void {
    this.clobbered = this.clobbered.with(...changed);
  }

  /** Writes the step if it is one that only orders others, and says whether it was. */
  emitControl(step: Step): boolean {
    const { asm, frame } = this;
    // x86 never reorders two stores, so a fence is nothing.
    if (step.kind === "label") asm.buffer.bind(this.label(step.label));
    else if (step.kind === "jump") asm.jmp(this.label(step.label));
    else if (step.kind === "leave") {
      frame.leave(asm);
      asm.jmp(step.target);
      frame.describeBody(asm);
    } else return step.kind === "fence" || step.kind === "keep";
    return true;
  }

  /** Compares the borrowed vector registers. Every comparison but `!=` is false of what is not a number. */
  branchOnFloats({ operator, format, when, label }: StepOf<"branch">): void {
    const { asm } = this;
    const [left, right] = this.frame.plan.floatScratch;
    const target = this.label(label);
    if (operator.startsWith("<")) this.sse.compare(right, left, format);
    else this.sse.compare(left, right, format);
    if (operator !== "==" && operator !== "!=") {
      return asm.jcc((operator.length === 1 ? cc.a : cc.ae) ^ (when ? 0 : 1), target);
    }
    const ifEqual = (operator === "==") === when;
    const next = new Label();
    asm.jcc(cc.p, ifEqual ? next : target);
    asm.jcc(ifEqual ? cc.e : cc.ne, target);
    asm.buffer.bind(next);
  }

  /**
   * Puts back the part of the program's state that the instruction uses, has `write` write it, and takes that
   * state again.
   */
  runInstruction(step: StepOf<"instruction">, write: () => void): void {
    const { asm, frame } = this;
    const used = dataRegistersOf(step).intersection(this.needs.accessed).intersection(registers.general);
    const run = () => {
      const moved = [...used].flatMap((register) => {
        const home = frame.homeOf(register);
        return home ? [{ register, home }] : [];
      });
      for (const { register, home } of moved) asm.mov(register, home);
      frame.restoreAllFlags(asm);
      write();
      frame.saveAllFlags(asm);
      for (const { register, home } of moved) asm.mov(home, register);
    };
    if (used.has(reg.rbp)) frame.withoutAnchor(asm, run);
    else run();
  }

  /** `carriers` are the call's own doing, so they are kept whatever the switch says. */
  vectorStateFor(
    { savesFloatState, effects }: StepOf<"call">,
    carriers: RegisterSet,
  ): VectorState | undefined {
    if (carriers.isEmpty && !(savesFloatState && changesVectorState(effects))) return undefined;
    const known = savesFloatState ? effects : { isLeaf: false, registers: carriers };
    const changes = known && { ...known, registers: known.registers.union(carriers) };
    const features = () => this.runtime.processorFeatures();
    const { isAtBoundary } = this.frame.plan;
    const state = vectorStateFor(this.asm, vectorOffsetFor(this.needs), changes, isAtBoundary, features);
    for (const register of state.scratch) this.scratch.add(register);
    this.vectorBytes = Math.max(this.vectorBytes, state.size);
    return state;
  }
}
