import { type Register, RegisterSet } from "@bpatch/instruction";
import type { Label } from "../../emit/index.js";
import type { Memory, Spare } from "../../risc/assembler.js";
import type { Vectors, VectorState } from "../../risc/snippet/processor.js";
import type { Format, StepOf } from "../../snippet/ir/steps.js";
import { type Assembler, cc } from "../assembler.js";
import { vectorStateFor } from "./vector-state.js";
import { floatCode, VsxAssembler } from "./vsx.js";

const arithmeticOpcodes: Readonly<Record<string, number>> = { "/": 18, "-": 20, "+": 21, "*": 25 };
const conditions = { "<": cc.lt, "<=": cc.lt, "==": cc.eq, "!=": cc.eq, ">=": cc.gt, ">": cc.gt };
const precision = (format: Format) => (format === "double" ? 0xfc000000 : 0xec000000);
const [FCMPU, FRSP, FCTIDZ, FCFID] = [0, 12, 815, 846];
const CROR = 0x4c000382;

/** A register's words are numbered as they lie in a vector in memory, so a floating-point number is in word 1. */
export class VsxWriter implements Vectors {
  private readonly vsx: VsxAssembler;

  constructor(private readonly asm: Assembler) {
    this.vsx = new VsxAssembler(asm);
  }

  /** In a register, a `float` has the form of a `double`. */
  fromBits(destination: Register, source: Register, format: Format, spare: Spare): void {
    if (format !== "float") return this.vsx.fromGeneral(destination, source);
    const raised = spare();
    this.asm.shift("<<", false, raised, source, 32);
    this.vsx.fromGeneral(destination, raised);
    this.vsx.reformat("double", destination);
  }

  toBits(destination: Register, source: Register, format: Format): void {
    if (format === "float") this.vsx.reformat("float", source);
    this.vsx.toGeneral(destination, source);
    if (format === "float") this.asm.shift(">>", false, destination, destination, 32);
  }

  arithmetic(operator: string, left: Register, right: Register, format: Format): void {
    const [bits, result, other] = [
      precision(format) | (arithmeticOpcodes[operator] << 1),
      floatCode(left),
      floatCode(right),
    ];
    if (operator === "*") this.asm.registers(bits | (other << 6), result, result);
    else this.asm.registers(bits, result, result, other);
  }

  convert(
    destination: Register,
    source: Register,
    from: Format,
    to: Format,
    scratch: Register,
    spare: Spare,
  ): void {
    const apply = (opcode: number, format: Format) =>
      this.asm.registers(precision(format) | (opcode << 1), floatCode(scratch), 0, floatCode(scratch));
    this.fromBits(scratch, source, from, spare);
    if (from === "signed") apply(FCFID, to);
    else if (to !== "double") apply(to === "signed" ? FCTIDZ : FRSP, "double");
    this.toBits(destination, scratch, to);
  }

  branchOn({ operator, when }: StepOf<"branch">, left: Register, right: Register, target: Label): void {
    const bit = conditions[operator];
    this.asm.registers(precision("double") | FCMPU, 0, floatCode(left), floatCode(right));
    if (operator === "<=" || operator === ">=") this.asm.registers(CROR, bit, bit, cc.eq);
    this.asm.jcc(bit, when !== (operator === "!="), target);
  }

  getWord(destination: Register, source: Register, word: number, work: () => Memory, spare: Spare): void {
    if (word === 1) return this.vsx.toGeneral(destination, source);
    this.asm.load(destination, { base: this.spill(source, work(), spare), offset: 8 }, 8);
  }

  setWord(destination: Register, source: Register, word: number, work: () => Memory, spare: Spare): void {
    const base = this.spill(destination, work(), spare);
    this.asm.store(source, { base, offset: 8 * (1 - word) }, 8);
    this.vsx.transfer("load", destination, base);
  }

  setDefaultModes(scratch: Register, spare: Spare): void {
    const zero = spare();
    this.asm.constant(zero, 0n);
    this.vsx.fromGeneral(scratch, zero);
    this.vsx.writeStatus(scratch);
  }

  stateFor(registers: RegisterSet, scratch?: Register): VectorState | undefined {
    return vectorStateFor(this.asm, registers, scratch);
  }

  lostInSystemCalls(): RegisterSet {
    return RegisterSet.empty;
  }

  /** Gives the register that points to the copy. */
  private spill(register: Register, { base, offset }: Memory, spare: Spare): Register {
    const pointer = spare();
    this.asm.add(pointer, base, offset, spare);
    this.vsx.transfer("store", register, pointer);
    return pointer;
  }
}
