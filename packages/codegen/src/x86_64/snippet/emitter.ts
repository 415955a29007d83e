import { x86_64 } from "@bpatch/instruction";
import { Label } from "../../emit/index.js";
import type { Home } from "../../snippet/ir/allocate.js";
import type { Step, StepOf } from "../../snippet/ir/steps.js";
import { isFloating } from "../../snippet/lower/numbers.js";
import type { Runtime } from "../../snippet/site.js";
import { type Assembler, cc } from "../assembler.js";
import { fitsInt32 } from "../../x86/encoder.js";
import { CallEmitter } from "./call-emitter.js";
import type { Frame } from "./frame.js";
import type { Needs } from "./needs.js";
import { Operands } from "./operands.js";
import { FLAGS } from "./registers.js";
import { SseAssembler } from "./sse.js";

const { reg } = x86_64;
const { rax, rcx, rdx, rsp } = reg;

const mnemonics = { "+": "add", "-": "sub", "&": "and", "|": "or", "^": "xor" } as const;
const conditions = {
  signed: { "<": cc.l, "<=": cc.le, "==": cc.e, "!=": cc.ne, ">=": cc.ge, ">": cc.g },
  unsigned: { "<": cc.b, "<=": cc.be, "==": cc.e, "!=": cc.ne, ">=": cc.ae, ">": cc.a },
};

export const vectorOffsetFor = (needs: Needs): number => Math.ceil(needs.outgoingBytes / 64) * 64;

/** Writes the body of a probe, and notes what it changes. */
export class Emitter {
  readonly operands: Operands;
  readonly calls: CallEmitter;
  changesFlags = false;
  private readonly sse: SseAssembler;
  private readonly labels: Label[] = [];

  constructor(
    private readonly asm: Assembler,
    private readonly frame: Frame,
    homes: readonly Home[],
    private readonly needs: Needs,
    runtime: Runtime,
  ) {
    this.operands = new Operands(asm, frame, homes);
    this.calls = new CallEmitter(asm, this.operands, frame, vectorOffsetFor(needs), runtime);
    this.sse = new SseAssembler(asm.buffer);
  }

  emit(step: Step): void {
    if (this.emitSparingFlags(step)) return;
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
        return this.calls.call(step);
      case "system-call":
        return this.calls.systemCall(step);
      case "instruction":
        return this.calls.instruction(step, this.needs.accessed);
      default:
        throw new RangeError(`x86-64 has no code for a step of kind ${step.kind}`);
    }
  }

  private emitSparingFlags(step: Step): boolean {
    const { asm, operands, frame } = this;
    const [first, second] = step.inputs;
    const produce = (write: (register: number) => void) => operands.produce(step.result, write);
    switch (step.kind) {
      // x86 never reorders two stores.
      case "fence":
      case "keep":
        break;
      case "label":
        asm.buffer.bind(this.label(step.label));
        break;
      case "jump":
        asm.jmp(this.label(step.label));
        break;
      case "move":
        produce((register) => operands.load(register, first));
        break;
      case "address":
        produce((register) => asm.lea(register, this.memory(step)));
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
      case "leave":
        frame.leave(asm);
        asm.jmp(step.target);
        frame.describeBody(asm);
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
    else asm.mov(target, register === FLAGS ? frame.flagsHome : (frame.homeOf(register) ?? register));
  }

  private setRegister({ register, word, inputs }: StepOf<"get-register" | "set-register">): void {
    const { asm, frame, operands } = this;
    if (register >= reg.xmm0) {
      return this.sse.insertWord(register - reg.xmm0, operands.inRegisterOrMemory(inputs[0]), word);
    }
    const home = register === FLAGS ? frame.flagsHome : (frame.homeOf(register) ?? register);
    asm.mov(home, operands.inRegisterOrImmediate(inputs[0]));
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

  /** Every comparison but `!=` is false of what is not a number. */
  private floatBranch(step: StepOf<"branch">): void {
    const { asm } = this;
    const { operator, format, when } = step;
    const [left, right] = this.floatInputs(step);
    const target = this.label(step.label);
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

  private memory({ address }: Step) {
    return this.operands.memory(address ?? { offset: 0 });
  }

  private label(index: number): Label {
    return (this.labels[index] ??= new Label());
  }
}
