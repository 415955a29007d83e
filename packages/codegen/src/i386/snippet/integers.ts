import { i386, type Register } from "@bpatch/instruction";
import { Label } from "../../emit/index.js";
import type { BitwiseOrAdditive, Step, StepOf } from "../../snippet/ir/steps.js";
import { conditions, mnemonics } from "../../x86/snippet/body.js";
import { type Assembler, cc } from "../assembler.js";
import { above, type Operands } from "./operands.js";

const { eax, ecx, edx, ebx, esi, edi } = i386.reg;

const upperMnemonic = (operator: BitwiseOrAdditive) =>
  operator === "+" ? "adc" : operator === "-" ? "sbb" : mnemonics[operator];

/** Writes arithmetic on 64-bit integers, most of it in edx:eax. */
export class Integers {
  constructor(
    private readonly asm: Assembler,
    private readonly operands: Operands,
  ) {}

  binary(step: StepOf<"binary">): void {
    const { asm, operands } = this;
    const { operator, result, inputs } = step;
    const [left, right] = inputs;
    if (operator === "/" || operator === "%") this.divide(step);
    else if (operator === "<<" || operator === ">>") this.shift(step);
    else if (!operands.isWide(result)) {
      operands.load(eax, operands.low(left));
      if (operator === "*") asm.imul(eax, operands.low(right));
      else asm.arithmetic(mnemonics[operator], eax, operands.low(right));
    } else if (operator === "*") this.multiply(step);
    else {
      operands.loadPair(left);
      asm.arithmetic(mnemonics[operator], eax, operands.low(right));
      asm.arithmetic(upperMnemonic(operator), edx, operands.high(right));
    }
    operands.produce(result, eax, edx);
  }

  branch(step: StepOf<"branch">, target: Label): void {
    const { asm, operands } = this;
    const { operator, format, when, inputs } = step;
    const negation = when ? 0 : 1;
    const { [operator]: condition, "<": isLess } = conditions[format === "signed" ? "signed" : "unsigned"];
    if (step.address) {
      const memory = operands.memory(step);
      asm.arithmetic("cmp", operands.load(eax, operands.low(inputs[0])), memory);
      return asm.jcc(condition ^ negation, target);
    }
    // A subtraction in two parts tells only whether the left is less, so `>` and `<=` have theirs turned round.
    const [left, right] = operator === ">" || operator === "<=" ? [inputs[1], inputs[0]] : inputs;
    operands.loadPair(left);
    asm.arithmetic("sub", eax, operands.low(right));
    asm.arithmetic("sbb", edx, operands.high(right));
    if (operator !== "==" && operator !== "!=") {
      return asm.jcc(isLess ^ (operator.length - 1) ^ negation, target);
    }
    asm.arithmetic("or", eax, edx);
    asm.jcc(condition ^ negation, target);
  }

  modify(step: StepOf<"modify">): void {
    const { asm, operands } = this;
    const { operator, size, isAtomic, inputs } = step;
    if (isAtomic && size === 8) return this.update(step, operator);
    const memory = operands.memory(step);
    const amount = operands.direct(operands.low(inputs[0]));
    if (isAtomic) asm.plain("lock");
    asm.arithmetic(mnemonics[operator], memory, amount, Math.min(size, 4));
    if (size < 8) return;
    asm.arithmetic(upperMnemonic(operator), above(memory), operands.direct(operands.high(inputs[0])));
  }

  /** A `fetch-add` or a `compare-and-swap`. */
  exchange(step: StepOf<"store" | "fetch-add" | "compare-and-swap">): void {
    const { asm, operands } = this;
    const { kind, size, inputs } = step;
    if (kind === "fetch-add" && size === 8) this.update(step, "+");
    else if (size === 8) {
      const memory = operands.memory(step, esi);
      operands.loadPair(inputs[0]);
      operands.load(ebx, operands.low(inputs[1]));
      operands.load(ecx, operands.high(inputs[1]));
      asm.plain("lock");
      asm.cmpxchg8b(memory);
    } else {
      const memory = operands.memory(step);
      operands.load(eax, operands.low(inputs[0]));
      if (kind !== "fetch-add") operands.load(edx, operands.low(inputs[1]));
      asm.plain("lock");
      if (kind === "fetch-add") asm.xadd(memory, eax, size);
      else asm.cmpxchg(memory, edx, size);
    }
    operands.produce(step.result, eax, size === 8 ? edx : 0n);
  }

  /** Changes eight bytes atomically, and leaves what they were in edx:eax. */
  private update(step: Step, operator: BitwiseOrAdditive): void {
    const { asm, operands } = this;
    const memory = operands.memory(step, esi);
    operands.load(eax, memory);
    operands.load(edx, above(memory));
    const again = asm.buffer.bind();
    asm.arithmetic(mnemonics[operator], operands.load(ebx, eax), operands.low(step.inputs[0]));
    asm.arithmetic(upperMnemonic(operator), operands.load(ecx, edx), operands.high(step.inputs[0]));
    asm.plain("lock");
    asm.cmpxchg8b(memory);
    asm.jccShort(cc.ne, again);
  }

  private multiply({ inputs: [left, right] }: StepOf<"binary">): void {
    const { asm, operands } = this;
    operands.loadPair(left);
    asm.imul(edx, operands.low(right));
    asm.imul(operands.load(ecx, operands.high(right)), eax);
    asm.arithmetic("add", ecx, edx);
    asm.unary("mul", operands.load(edx, operands.low(right)));
    asm.arithmetic("add", edx, ecx);
  }

  private shift({ operator, format, inputs: [value, count] }: StepOf<"binary">): void {
    const { asm, operands } = this;
    const name = operator === "<<" ? "shl" : format === "signed" ? "sar" : "shr";
    const [from, to] = operator === "<<" ? [eax, edx] : [edx, eax];
    const byHalf = () => {
      asm.mov(to, from);
      if (name === "sar") asm.shift(name, from, 31n);
      else asm.mov(from, 0n);
    };
    operands.loadPair(value);
    if (typeof count !== "bigint") operands.load(ecx, operands.low(count));
    const rest = typeof count === "bigint" ? count & 31n : "cl";
    asm.doubleShift(operator === "<<" ? "shld" : "shrd", to, from, rest);
    asm.shift(name, from, rest);
    if (typeof count === "bigint") return count >= 32n ? byHalf() : undefined;
    const done = new Label();
    asm.test(ecx, 32n, 1);
    asm.jccShort(cc.e, done);
    byHalf();
    asm.buffer.bind(done);
  }

  private divide({ operator, format, inputs: [left, right] }: StepOf<"binary">): void {
    const { asm, operands } = this;
    const isSigned = format === "signed";
    const divisor = operands.work(0, 8);
    const loadMagnitude = (operand: typeof left, sign: Register) => {
      operands.loadPair(operand);
      if (!isSigned) return;
      asm.shift("sar", operands.load(sign, edx), 31n);
      this.negateIf(sign);
    };
    operands.borrow(ecx, esi, edi);
    loadMagnitude(right, ecx);
    asm.mov(divisor, eax);
    asm.mov(above(divisor), edx);
    loadMagnitude(left, ebx);
    if (isSigned && operator === "/") asm.arithmetic("xor", ebx, ecx);
    this.divideMagnitudes();
    if (operator === "%") {
      asm.mov(eax, esi);
      asm.mov(edx, edi);
    }
    if (isSigned) this.negateIf(ebx);
  }

  /** `sign` is 0 or -1. */
  private negateIf(sign: Register): void {
    const { asm } = this;
    asm.arithmetic("xor", eax, sign);
    asm.arithmetic("xor", edx, sign);
    asm.arithmetic("sub", eax, sign);
    asm.arithmetic("sbb", edx, sign);
  }

  /** Divides edx:eax by the first word of the room for work, and leaves the remainder in edi:esi. */
  private divideMagnitudes(): void {
    const { asm } = this;
    const low = this.operands.work(0, 8);
    const [isLarge, fits, done] = [new Label(), new Label(), new Label()];
    asm.mov(edi, 0n);
    asm.arithmetic("cmp", above(low), 0n);
    asm.jccShort(cc.ne, isLarge);

    // Long division with two digits.
    asm.mov(esi, eax);
    asm.mov(eax, edx);
    asm.mov(edx, edi);
    asm.unary("div", low);
    asm.xchg(esi, eax);
    asm.unary("div", low);
    asm.xchg(esi, edx);
    asm.jmpShort(done);

    // One bit at a time. The quotient's upper half is zero, so the first 32 rounds would only shift.
    asm.buffer.bind(isLarge);
    asm.mov(esi, edx);
    asm.mov(edx, edi);
    asm.mov(ecx, 32n);
    const again = asm.buffer.bind();
    asm.arithmetic("add", eax, eax);
    asm.arithmetic("adc", esi, esi);
    asm.arithmetic("adc", edi, edi);
    asm.arithmetic("or", eax, 1n);
    asm.arithmetic("sub", esi, low);
    asm.arithmetic("sbb", edi, above(low));
    asm.jccShort(cc.ae, fits);
    asm.arithmetic("add", esi, low);
    asm.arithmetic("adc", edi, above(low));
    asm.arithmetic("xor", eax, 1n);
    asm.buffer.bind(fits);
    asm.arithmetic("sub", ecx, 1n);
    asm.jccShort(cc.ne, again);
    asm.buffer.bind(done);
  }
}
