import { i386 } from "@bpatch/instruction";
import { Label } from "../../emit/index.js";
import type { Home } from "../../snippet/ir/allocate.js";
import type { Needs } from "../../snippet/ir/needs.js";
import type { Program, Step, StepOf } from "../../snippet/ir/steps.js";
import { isFloating } from "../../snippet/lower/numbers.js";
import type { Runtime } from "../../snippet/site.js";
import { BodyWriter } from "../../x86/snippet/body.js";
import type { Frame } from "../../x86/snippet/frame.js";
import type { Assembler } from "../assembler.js";
import { CallEmitter } from "./call-emitter.js";
import { Floats } from "./floats.js";
import { Integers } from "./integers.js";
import { above, Operands } from "./operands.js";

const { eax, ecx, edx, esp, x87, xmm0 } = i386.reg;

/** Writes steps whose temps are all in the frame. */
export class Emitter extends BodyWriter<Assembler> {
  private readonly operands: Operands;
  private readonly integers: Integers;
  private readonly floats: Floats;
  private readonly calls: CallEmitter;

  constructor(
    asm: Assembler,
    frame: Frame,
    homes: readonly Home[],
    needs: Needs,
    runtime: Runtime,
    program: Program,
  ) {
    super(asm, frame, needs, runtime);
    this.operands = new Operands(this, homes, program);
    this.integers = new Integers(asm, this.operands);
    this.floats = new Floats(this, this.operands);
    this.calls = new CallEmitter(this, this.operands, this.floats);
  }

  emit(step: Step): void {
    if (this.emitControl(step) || this.emitSparingFlags(step)) return;
    this.changesFlags = true;
    const { integers, floats, calls } = this;
    switch (step.kind) {
      case "modify":
        return integers.modify(step);
      case "fetch-add":
      case "compare-and-swap":
        return integers.exchange(step);
      case "binary":
        return isFloating(step.format) ? floats.binary(step) : integers.binary(step);
      case "branch":
        return isFloating(step.format) ? floats.branch(step) : integers.branch(step, this.label(step.label));
      case "convert":
        return floats.convert(step);
      case "call":
        return calls.call(step);
      case "system-call":
        return calls.systemCall(step);
      case "instruction":
        return calls.instruction(step);
      default:
        throw new RangeError(`IA-32 has no code for a step of kind ${step.kind}`);
    }
  }

  private emitSparingFlags(step: Step): boolean {
    const { asm, operands } = this;
    const { result } = step;
    const [first, second] = step.inputs;
    switch (step.kind) {
      case "move":
        operands.produce(result, operands.low(first), operands.high(first));
        break;
      case "address":
      case "program-stack":
        operands.borrow(eax);
        asm.lea(eax, step.kind === "address" ? operands.memory(step, eax) : this.frame.programStack);
        operands.produce(result, eax);
        break;
      case "own-address":
        operands.borrow(eax);
        asm.loadOwnAddress(eax);
        operands.produce(result, eax);
        break;
      case "thread-pointer":
        this.threadPointer();
        operands.produce(result, ecx);
        break;
      case "ticks":
        operands.borrow(eax, edx);
        asm.plain("rdtsc");
        operands.produce(result, eax, edx);
        break;
      case "load":
      case "extend":
        this.load(step);
        break;
      case "store":
        operands.store(operands.memory(step), first, step.size);
        break;
      case "get-register":
        this.getRegister(step);
        break;
      case "set-register":
        this.setRegister(step);
        break;
      case "binary":
        if (!"+-".includes(step.operator) || isFloating(step.format)) return false;
        if (typeof second !== "bigint" || operands.isWide(result)) return false;
        asm.lea(eax, {
          base: operands.load(eax, operands.low(first)),
          displacement: Number(BigInt.asIntN(32, step.operator === "+" ? second : -second)),
        });
        operands.produce(result, eax);
        break;
      default:
        return false;
    }
    return true;
  }

  /** In ecx. A thread that has none has a null selector, and to go through that faults. */
  private threadPointer(): void {
    const { asm } = this;
    const done = new Label();
    this.operands.borrow(ecx);
    asm.readGs(ecx);
    asm.jecxz(done);
    asm.mov(ecx, { segment: "gs" });
    asm.buffer.bind(done);
  }

  private load(step: StepOf<"load" | "extend">): void {
    const { asm, operands } = this;
    const { size, signed, result } = step;
    const source = step.kind === "load" ? operands.memory(step, eax) : operands.inMemory(step.inputs[0]);
    if (size === 8) {
      const high = operands.isWide(result) ? operands.load(edx, above(source)) : 0n;
      return operands.produce(result, source, high);
    }
    operands.borrow(eax);
    if (signed) {
      asm.movsx(eax, source, size);
      operands.produceSigned(result);
    } else {
      asm.movzx(eax, source, size);
      operands.produce(result, eax);
    }
  }

  private getRegister({ register, word, result }: StepOf<"get-register" | "set-register">): void {
    const { operands, frame } = this;
    if (register === x87) return this.floats.getTop(result);
    if (register >= xmm0) return this.floats.produce(result, register - xmm0, word);
    if (register !== esp) return operands.produce(result, frame.placeOf(register));
    operands.borrow(eax);
    this.asm.lea(eax, frame.programStack);
    operands.produce(result, eax);
  }

  private setRegister({ register, word, inputs: [value] }: StepOf<"get-register" | "set-register">): void {
    const { operands } = this;
    if (register === x87) this.floats.setTop(value);
    else if (register >= xmm0) this.sse.half("load", register - xmm0, operands.inMemory(value), word);
    else this.asm.mov(this.frame.placeOf(register), operands.direct(operands.low(value)));
  }
}
