import type { Register } from "@bpatch/instruction";
import { Label } from "../../emit/index.js";
import { SnippetError } from "../../snippet/error.js";
import type { Operand, Step, StepOf } from "../../snippet/ir/steps.js";
import { isFloating } from "../../snippet/lower/numbers.js";
import type { ArithmeticOperator } from "../../snippet/tree.js";
import { lowMaskWidth, type RiscAssembler } from "../assembler.js";
import { Atomics } from "./atomics.js";
import type { Body } from "./body.js";
import { CallEmitter } from "./call-emitter.js";
import { ProgramState } from "./program-state.js";

/** Writes the steps of a probe. */
export class Emitter<Asm extends RiscAssembler> {
  readonly calls: CallEmitter<Asm>;
  private readonly state: ProgramState<Asm>;
  private readonly atomics: Atomics<Asm>;
  private readonly labels: Label[] = [];

  constructor(private readonly body: Body<Asm>) {
    this.calls = new CallEmitter(body);
    this.state = new ProgramState(body);
    this.atomics = new Atomics(body.processor, body.asm, body.runtime, body.operands.spare);
  }

  emit(step: Step): void {
    const { processor, asm, operands, frame } = this.body;
    const { spare } = operands;
    const [first] = step.inputs;
    const produce = (write: (register: Register) => void) => operands.produce(step.result, write);
    switch (step.kind) {
      case "keep":
        return;
      case "fence":
        return processor.fence(asm);
      case "label":
        return void asm.buffer.bind(this.label(step.label));
      case "jump":
        return asm.jmp(this.label(step.label));
      case "move":
        return produce((register) => operands.load(register, first));
      case "address":
      case "program-stack": {
        const { base, offset } = step.kind === "address" ? operands.placeOf(step) : frame.above(frame.drop);
        return produce((register) => asm.add(register, base, offset, spare));
      }
      case "own-address":
        return produce((register) => asm.loadOwnAddress(register, spare));
      case "code-address":
        return produce((register) => {
          operands.load(register, first);
          processor.calls.stripSignature?.(asm, register);
        });
      case "thread-pointer":
        return produce((register) =>
          asm.move(
            register,
            processor.threadPointer(asm, () => register),
          ),
        );
      case "ticks":
        return produce((register) => processor.readTicks(asm, register));
      case "load":
        return produce((register) =>
          asm.load(register, operands.memoryOf(step, step.size), step.size, step.signed),
        );
      case "extend":
        return produce((register) => {
          if (step.signed) asm.extendSign(register, operands.inRegister(first), step.size);
          else asm.keepLowBits(register, operands.inRegister(first), 8 * step.size);
        });
      case "store":
        return asm.store(operands.inRegister(first), operands.memoryOf(step, step.size), step.size);
      case "modify":
        return this.modify(step);
      case "fetch-add":
      case "compare-and-swap":
        return this.exchange(step);
      case "binary":
        return produce((register) => this.binary(register, step));
      case "convert":
        return produce((register) => this.convert(register, step));
      case "branch":
        return this.branch(step);
      case "get-register":
        return produce((register) => this.state.get(register, step));
      case "set-register":
        return this.state.set(step);
      case "instruction":
        return this.state.run(step);
      case "leave":
        return this.calls.leave(step);
      case "call":
        return this.calls.call(step);
      case "system-call":
        return this.calls.systemCall(step);
    }
  }

  private binary(destination: Register, step: StepOf<"binary">): void {
    const { operands, vectors } = this.body;
    const { operator, format, inputs } = step;
    if (!isFloating(format)) {
      return this.integer(
        operator,
        format === "signed",
        destination,
        operands.inRegister(inputs[0]),
        inputs[1],
      );
    }
    const [left, right] = this.floatInputs(step);
    vectors.arithmetic(operator, left, right, format);
    vectors.toBits(destination, left, format);
  }

  private integer(
    operator: ArithmeticOperator,
    isSigned: boolean,
    destination: Register,
    left: Register,
    right: Operand,
  ): void {
    const { asm, operands } = this.body;
    if (typeof right === "bigint" && this.withConstant(operator, isSigned, destination, left, right)) return;
    const other = operands.inRegister(right);
    if (operator !== "%") return asm.binary(operator, isSigned, destination, left, other);
    const multiple = operands.spare();
    asm.binary("/", isSigned, multiple, left, other);
    asm.binary("*", isSigned, multiple, multiple, other);
    asm.binary("-", isSigned, destination, left, multiple);
  }

  /** Says whether there was a form that needs no register for the constant. */
  private withConstant(
    operator: ArithmeticOperator,
    isSigned: boolean,
    destination: Register,
    left: Register,
    right: bigint,
  ): boolean {
    const { asm } = this.body;
    if (operator === "+" || operator === "-") {
      return asm.addImmediate(destination, left, Number(operator === "+" ? right : -right));
    }
    const width = lowMaskWidth(operator === "*" ? right - 1n : right);
    if (operator === "<<" || operator === ">>")
      asm.shift(operator, isSigned, destination, left, Number(right & 63n));
    else if (operator === "*" && width) asm.shift("<<", false, destination, left, width);
    else if (operator === "&" && width) asm.keepLowBits(destination, left, width);
    else return false;
    return true;
  }

  private modify(step: StepOf<"modify">): void {
    const { asm, operands } = this.body;
    const { operator, size, inputs } = step;
    if (step.isAtomic) {
      const address = this.atomicAddress(step, size);
      return this.atomics.modify(operator, address, operands.inRegister(inputs[0]), size);
    }
    const [memory, value] = [operands.memoryOf(step, size), operands.spare()];
    asm.load(value, memory, size);
    this.integer(operator, false, value, value, inputs[0]);
    asm.store(value, memory, size);
  }

  private exchange(step: StepOf<"store" | "fetch-add" | "compare-and-swap">): void {
    const { asm, operands } = this.body;
    const { size, inputs } = step;
    const address = this.atomicAddress(step, size);
    const swap = () => {
      const expected = operands.load(operands.spare(), inputs[0]);
      if (size < 8) asm.keepLowBits(expected, expected, 8 * size);
      return this.atomics.compareAndSwap(address, expected, operands.inRegister(inputs[1]), size);
    };
    const old =
      step.kind === "fetch-add"
        ? this.atomics.fetchAdd(address, operands.inRegister(inputs[0]), size)
        : swap();
    operands.produce(step.result, (register) => asm.move(register, old));
  }

  /** Where the address is computed, nothing can be told of it here. */
  private atomicAddress(step: Step, size: number): Register {
    const { operands } = this.body;
    const { base, offset = 0 } = step.address ?? {};
    if (base === undefined && offset % size !== 0) {
      throw new SnippetError(
        "unsupported",
        `on this processor, an atomic operation needs its ${size} bytes to be aligned`,
      );
    }
    return operands.pointerTo(operands.placeOf(step));
  }

  private branch(step: StepOf<"branch">): void {
    const { asm, operands, vectors } = this.body;
    const { operator, format, when, inputs } = step;
    const target = this.label(step.label);
    if (isFloating(format)) {
      const [left, right] = this.floatInputs(step);
      return vectors.branchOn(step, left, right, target);
    }
    const isSigned = format === "signed";
    const rightOperand = () => {
      const [, right] = inputs;
      if (typeof right === "bigint" && asm.fitsComparison(right, isSigned)) return right;
      if (!step.address) return operands.inRegister(right);
      const word = operands.spare();
      asm.load(word, operands.memoryOf(step, 8), 8);
      return word;
    };
    asm.branchOn({ operator, isSigned, when }, operands.inRegister(inputs[0]), rightOperand(), target);
  }

  private convert(destination: Register, { from, to, inputs }: StepOf<"convert">): void {
    const { operands, vectors, floatScratch } = this.body;
    vectors.convert(destination, operands.inRegister(inputs[0]), from, to, floatScratch[0], operands.spare);
  }

  /** Puts the step's inputs in the borrowed floating-point registers, and gives those. */
  private floatInputs({ inputs, format }: StepOf<"binary" | "branch">): readonly Register[] {
    const { operands, vectors, floatScratch } = this.body;
    inputs.forEach((input, at) =>
      operands.briefly(() =>
        vectors.fromBits(floatScratch[at], operands.inRegister(input), format, operands.spare),
      ),
    );
    return floatScratch;
  }

  private label(index: number): Label {
    return (this.labels[index] ??= new Label());
  }
}
