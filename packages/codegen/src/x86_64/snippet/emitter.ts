import { x86_64 } from "@bpatch/instruction";
import type { Home } from "../../snippet/ir/allocate.js";
import type { Needs } from "../../snippet/ir/needs.js";
import type { Step, StepOf } from "../../snippet/ir/steps.js";
import { isFloating } from "../../snippet/lower/numbers.js";
import type { Runtime } from "../../snippet/site.js";
import { fitsInt32 } from "../../x86/encoder.js";
import { BodyWriter, conditions, mnemonics } from "../../x86/snippet/body.js";
import type { Frame } from "../../x86/snippet/frame.js";
import type { Assembler } from "../assembler.js";
import { emitCall, emitInstruction, emitSystemCall } from "./call-emitter.js";
import { Operands } from "./operands.js";

const { reg } = x86_64;
const { rax, rcx, rdx, rsp } = reg;

/** Writes steps whose temps are in registers wherever there are enough. */
export class Emitter extends BodyWriter<Assembler> {
  private readonly operands: Operands;

  constructor(asm: Assembler, frame: Frame, homes: readonly Home[], needs: Needs, runtime: Runtime) {
    super(asm, frame, needs, runtime);
    this.operands = new Operands(asm, frame, homes, this.scratch);
  }

  emit(step: Step): void {
    if (this.emitControl(step) || this.emitSparingFlags(step)) return;
    this.changesFlags = true;
    const { asm, operands } = this;
    switch (step.kind) {
      case "modify": {
        const memory = this.memory(step);
        const amount = operands.inRegisterOrImmediate(step.inputs[0], step.size);
        if (step.isAtomic) asm.plain("lock");
        return asm.arithmetic(mnemonics[step.operator], memory, amount, step.size);
      }
      case "fetch-add":
      case "compare-and-swap":
        return this.exchange(step);
      case "binary":
        return isFloating(step.format) ? this.floatBinary(step) : this.binary(step);
      case "ticks":
        asm.plain("rdtsc");
        asm.shift("shl", operands.borrow(rdx), 32n);
        asm.arithmetic("or", operands.borrow(rax), rdx);
        return operands.produce(step.result, (register) => asm.mov(register, rax));
      case "convert":
        return this.convert(step);
      case "branch":
        return isFloating(step.format) ? this.floatBranch(step) : this.branch(step);
      case "call":
        return emitCall(this, operands, step);
      case "system-call":
        return emitSystemCall(this, operands, step);
      case "instruction":
        return emitInstruction(this, operands, step);
      default:
        throw new RangeError(`x86-64 has no code for a step of kind ${step.kind}`);
    }
  }

  private emitSparingFlags(step: Step): boolean {
    const { asm, operands } = this;
    const [first, second] = step.inputs;
    const produce = (write: (register: number) => void) => operands.produce(step.result, write);
    switch (step.kind) {
      case "move":
        produce((register) => operands.load(register, first));
        break;
      case "address":
        produce((register) => asm.lea(register, this.memory(step)));
        break;
      case "program-stack":
        produce((register) => asm.lea(register, this.frame.programStack));
        break;
      case "own-address":
        produce((register) => asm.lea(register, { pcRelative: asm.buffer.bind() }));
        break;
      case "thread-pointer":
        produce((register) => asm.rdfsbase(register));
        break;
      case "load":
      case "extend":
        produce((register) => {
          const source = step.kind === "load" ? this.memory(step) : operands.inRegisterOrMemory(first);
          if (step.signed) asm.movsx(register, source, step.size);
          else asm.movzx(register, source, step.size);
        });
        break;
      case "store":
        asm.mov(this.memory(step), operands.inRegisterOrImmediate(first, step.size), step.size);
        break;
      case "get-register":
        produce((register) => this.getRegister(register, step));
        break;
      case "set-register":
        this.setRegister(step);
        break;
      case "binary": {
        const isSum = "+-".includes(step.operator) && !isFloating(step.format) && typeof second === "bigint";
        const displacement = isSum ? Number(step.operator === "+" ? second : -second) : NaN;
        if (!fitsInt32(displacement)) return false;
        produce((register) => asm.lea(register, { base: operands.inRegister(first), displacement }));
        break;
      }
      default:
        return false;
    }
    return true;
  }

  private getRegister(target: number, { register, word }: StepOf<"get-register" | "set-register">): void {
    const { asm, frame } = this;
    if (register === rsp) asm.lea(target, frame.programStack);
    else if (register >= reg.xmm0) this.sse.extractWord(target, register - reg.xmm0, word);
    else asm.mov(target, frame.placeOf(register));
  }

  private setRegister({ register, word, inputs }: StepOf<"get-register" | "set-register">): void {
    const { asm, frame, operands } = this;
    if (register >= reg.xmm0) {
      return this.sse.insertWord(register - reg.xmm0, operands.inRegisterOrMemory(inputs[0]), word);
    }
    asm.mov(frame.placeOf(register), operands.inRegisterOrImmediate(inputs[0]));
  }

  private exchange(step: StepOf<"store" | "fetch-add" | "compare-and-swap">): void {
    const { asm, operands } = this;
    asm.lea(operands.borrow(rdx), this.memory(step));
    operands.load(operands.borrow(rax), step.inputs[0]);
    const replacement = step.kind === "fetch-add" ? undefined : operands.inRegister(step.inputs[1], rcx);
    asm.plain("lock");
    if (replacement === undefined) asm.xadd({ base: rdx }, rax, step.size);
    else asm.cmpxchg({ base: rdx }, replacement, step.size);
    operands.produce(step.result, (register) => asm.mov(register, rax));
  }

  private binary({ operator, format, result, inputs: [left, right] }: StepOf<"binary">): void {
    const { asm, operands } = this;
    if (operator === "/" || operator === "%") {
      const divisor = operands.inRegisterOrMemory(right, rcx);
      operands.load(operands.borrow(rax), left);
      if (format === "signed") asm.plain("cqo");
      else asm.mov(rdx, 0n, 4);
      operands.borrow(rdx);
      asm.unary(format === "signed" ? "idiv" : "div", divisor);
      return operands.produce(result, (register) => asm.mov(register, operator === "/" ? rax : rdx));
    }
    operands.produce(result, (register) => {
      if (operator === "<<" || operator === ">>") {
        if (typeof right !== "bigint") operands.load(operands.borrow(rcx), right);
        const name = operator === "<<" ? "shl" : format === "signed" ? "sar" : "shr";
        return asm.shift(name, operands.load(register, left), typeof right === "bigint" ? right : "cl");
      }
      const source = typeof right === "bigint" ? operands.inRegisterOrImmediate(right) : operands.home(right);
      operands.load(register, left);
      if (operator === "*") asm.imul(register, source);
      else asm.arithmetic(mnemonics[operator], register, source);
    });
  }

  private branch(step: StepOf<"branch">): void {
    const { asm, operands } = this;
    const [left, right] = step.inputs;
    const other = step.address ? this.memory(step) : operands.inRegisterOrImmediate(right);
    asm.arithmetic("cmp", operands.inRegister(left), other);
    const condition = conditions[step.format === "signed" ? "signed" : "unsigned"][step.operator];
    asm.jcc(step.when ? condition : condition ^ 1, this.label(step.label));
  }

  /** Puts the step's inputs in the borrowed vector registers, and gives those. */
  private floatInputs({ inputs }: Step): readonly number[] {
    const { floatScratch } = this.frame.plan;
    inputs.forEach((input, at) =>
      this.sse.fromInteger(floatScratch[at], this.operands.inRegisterOrMemory(input)),
    );
    return floatScratch;
  }

  private floatBinary(step: StepOf<"binary">): void {
    const [left, right] = this.floatInputs(step);
    this.sse.arithmetic(step.operator, left, right, step.format);
    this.operands.produce(step.result, (register) => this.sse.extractWord(register, left));
  }

  private convert(step: StepOf<"convert">): void {
    const { sse, operands } = this;
    const [source, converted] = this.frame.plan.floatScratch;
    if (step.from === "signed") {
      sse.convertFromInteger(converted, operands.inRegisterOrMemory(step.inputs[0]), step.to);
    } else this.floatInputs(step);
    operands.produce(step.result, (register) => {
      if (step.to === "signed") return sse.truncateToInteger(register, source, step.from);
      if (step.from !== "signed") sse.convertWidth(converted, source, step.from);
      sse.extractWord(register, converted);
    });
  }

  private floatBranch(step: StepOf<"branch">): void {
    this.floatInputs(step);
    this.branchOnFloats(step);
  }

  private memory({ address }: Step) {
    return this.operands.memory(address ?? { offset: 0 });
  }
}
