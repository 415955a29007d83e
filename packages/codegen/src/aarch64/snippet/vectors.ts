import { aarch64, type Register, RegisterSet } from "@bpatch/instruction";
import type { Label } from "../../emit/index.js";
import type { Vectors, VectorState } from "../../risc/snippet/processor.js";
import type { Format, StepOf } from "../../snippet/ir/steps.js";
import type { Runtime } from "../../snippet/site.js";
import { type Assembler, cc } from "../assembler.js";
import { hasScalableVectors, vectorStateFor } from "./vector-state.js";

const arithmeticOpcodes: Readonly<Record<string, number>> = {
  "*": 0x1e200800,
  "/": 0x1e201800,
  "+": 0x1e202800,
  "-": 0x1e203800,
};
const conditions = { "<": cc.mi, "<=": cc.ls, "==": cc.eq, "!=": cc.ne, ">=": cc.ge, ">": cc.gt };
const precision = (format: Format) => (format === "double" ? 1 << 22 : 0);
const code = (register: Register) => register - aarch64.reg.v0;
const ZR = 31;

export class SimdWriter implements Vectors {
  constructor(
    private readonly asm: Assembler,
    private readonly runtime: Runtime,
  ) {}

  fromBits(destination: Register, source: Register): void {
    this.asm.registers(0x9e670000, code(destination), source);
  }

  toBits(destination: Register, source: Register): void {
    this.getWord(destination, source, 0);
  }

  arithmetic(operator: string, left: Register, right: Register, format: Format): void {
    this.asm.registers(arithmeticOpcodes[operator] | precision(format), code(left), code(left), code(right));
  }

  convert(destination: Register, source: Register, from: Format, to: Format, scratch: Register): void {
    const { asm } = this;
    const register = code(scratch);
    if (from === "signed") asm.registers(0x9e220000 | precision(to), register, source);
    else this.fromBits(scratch, source);
    if (to === "signed") return asm.registers(0x9e380000 | precision(from), destination, register);
    if (from !== "signed") asm.registers(from === "float" ? 0x1e22c000 : 0x1e624000, register, register);
    this.toBits(destination, scratch);
  }

  branchOn(
    { operator, format, when }: StepOf<"branch">,
    left: Register,
    right: Register,
    target: Label,
  ): void {
    this.asm.registers(0x1e202000 | precision(format), 0, code(left), code(right));
    this.asm.jcc(conditions[operator] ^ (when ? 0 : 1), target);
  }

  getWord(destination: Register, source: Register, word: number): void {
    this.asm.registers(word === 0 ? 0x9e660000 : 0x9eae0000, destination, code(source));
  }

  setWord(destination: Register, source: Register, word: number): void {
    this.asm.registers(0x4e081c00 | (word << 20), code(destination), source);
  }

  setDefaultModes(): void {
    this.asm.msr("fpcr", ZR);
  }

  stateFor(registers: RegisterSet): VectorState | undefined {
    return vectorStateFor(this.asm, registers, this.runtime);
  }

  /** The kernel keeps only the low 16 bytes of each vector, and no predicate. */
  lostInSystemCalls(registers: RegisterSet): RegisterSet {
    const { vector, mask } = aarch64.registers;
    return hasScalableVectors(this.runtime) === false
      ? RegisterSet.empty
      : registers.intersection(vector.union(mask));
  }
}
