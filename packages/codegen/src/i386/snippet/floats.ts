import type { Operand, Step, StepOf, Temp } from "../../snippet/ir/steps.js";
import type { Memory } from "../../x86/encoder.js";
import type { BodyWriter } from "../../x86/snippet/body.js";
import { above, type Operands } from "./operands.js";

const IMAGE_BYTES = 108;
/** Where `fnsave` puts the top of the stack. */
const ST0 = 28;
/** Round towards zero, with every exception masked. */
const TRUNCATING = 0x0f7fn;

/** Writes floating-point steps: in SSE2, which rounds once, and by the x87 unit what only that can do. */
export class Floats {
  constructor(
    private readonly body: BodyWriter,
    private readonly operands: Operands,
  ) {}

  binary(step: StepOf<"binary">): void {
    const [left, right] = this.inputsOf(step);
    this.body.sse.arithmetic(step.operator, left, right, step.format);
    this.produce(step.result, left);
  }

  branch(step: StepOf<"branch">): void {
    this.inputsOf(step);
    this.body.branchOnFloats(step);
  }

  convert(step: StepOf<"convert">): void {
    const { asm, sse } = this.body;
    const { from, to, result } = step;
    if (from !== "signed" && to !== "signed") {
      const [source, converted] = this.inputsOf(step);
      sse.convertWidth(converted, source, from);
      return this.produce(result, converted);
    }
    const source = this.operands.inMemory(step.inputs[0]);
    this.withFreshUnit(() => {
      sse.x87Memory(from === "signed" ? "fild64" : from === "float" ? "fld32" : "fld64", source);
      if (to !== "signed") return this.popInto(result, to === "float" ? 4 : 8);
      const control = this.operands.work(0, 8);
      asm.mov(control, TRUNCATING);
      sse.x87Memory("fldcw", control);
      sse.x87Memory("fistp64", this.destination(result));
    });
  }

  /** Takes the top of the x87 stack off it, as a number of `size` bytes. */
  popInto(result: Temp | undefined, size: number): void {
    const destination = this.destination(result);
    this.body.sse.x87Memory(size === 4 ? "fstp32" : "fstp64", destination);
    if (size === 4) this.body.asm.mov(above(destination), 0n);
  }

  /** The top of the program's x87 stack, as a double. */
  getTop(result: Temp | undefined): void {
    this.withFreshUnit((top) => {
      this.body.sse.x87Memory("fld80", top);
      this.popInto(result, 8);
    });
  }

  setTop(value: Operand): void {
    const source = this.operands.inMemory(value);
    this.withFreshUnit((top) => {
      this.body.sse.x87Memory("fld64", source);
      this.body.sse.x87Memory("fstp80", top);
    });
  }

  produce(result: Temp | undefined, xmm: number, word = 0): void {
    this.body.sse.half("store", xmm, this.destination(result), word);
  }

  /** The program's stack may be full, and its modes and flags are its own. */
  private withFreshUnit(work: (savedTop: Memory) => void): void {
    const image = this.operands.work(8, IMAGE_BYTES);
    this.body.sse.x87Memory("fnsave", image);
    work(above(image, ST0));
    this.body.sse.x87Memory("frstor", image);
  }

  private destination(result: Temp | undefined): Memory {
    return result === undefined ? this.operands.work(0, 8) : this.operands.slot(result);
  }

  /** Puts the step's inputs in the borrowed vector registers, and gives those. */
  private inputsOf({ inputs }: Step): readonly number[] {
    const { floatScratch } = this.body.frame.plan;
    inputs.forEach((input, at) => this.body.sse.loadWord(floatScratch[at], this.operands.inMemory(input)));
    return floatScratch;
  }
}
