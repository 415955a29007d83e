import { i386, type Register } from "@bpatch/instruction";
import type { Home } from "../../snippet/ir/allocate.js";
import {
  type Operand,
  OWN_STACK_POINTER,
  type Program,
  type Step,
  type Temp,
} from "../../snippet/ir/steps.js";
import type { Memory } from "../../x86/encoder.js";
import type { BodyWriter } from "../../x86/snippet/body.js";
import type { Assembler, Source } from "../assembler.js";
import { wideTempsOf } from "./wide-temps.js";

const { eax, ecx, edx, esp } = i386.reg;

export const above = (memory: Memory, bytes = 4): Memory => ({
  ...memory,
  displacement: ((memory.displacement ?? 0) + bytes) | 0,
});

/** Where temps are: each in eight bytes of the frame, since a pair of registers is a third of all there are. */
export class Operands {
  private readonly asm: Assembler;
  private readonly wide: ReadonlySet<Temp>;

  constructor(
    private readonly body: BodyWriter<Assembler>,
    private readonly homes: readonly Home[],
    private readonly program: Program,
  ) {
    this.asm = body.asm;
    this.wide = wideTempsOf(program);
  }

  borrow(...registers: Register[]): void {
    for (const register of registers) this.body.scratch.add(register);
  }

  /** Room that lasts for one step. */
  work(offset: number, size: number): Memory {
    this.body.workBytes = Math.max(this.body.workBytes, offset + size);
    return this.body.frame.local(this.program.localBytes + offset);
  }

  isWide(temp: Temp | undefined): boolean {
    return temp !== undefined && this.wide.has(temp);
  }

  slot(temp: Temp): Memory {
    return this.body.frame.slot(~this.homes[temp]);
  }

  low(operand: Operand): Source {
    if (typeof operand === "bigint") return BigInt.asIntN(32, operand);
    return operand === OWN_STACK_POINTER ? esp : this.slot(operand);
  }

  high(operand: Operand): Source {
    if (typeof operand === "bigint") return BigInt.asIntN(32, operand >> 32n);
    return operand === OWN_STACK_POINTER ? 0n : above(this.slot(operand));
  }

  load(register: Register, source: Source): Register {
    this.borrow(register);
    if (source !== register) this.asm.mov(register, source);
    return register;
  }

  /** Into edx:eax. */
  loadPair(operand: Operand): void {
    this.load(eax, this.low(operand));
    this.load(edx, this.high(operand));
  }

  /** What can stand beside a memory operand. */
  direct(source: Source): Register | bigint {
    return typeof source === "object" ? this.load(eax, source) : source;
  }

  /** All eight bytes. A constant is put in the first eight of the room for work. */
  inMemory(operand: Operand): Memory {
    if (typeof operand === "number" && operand !== OWN_STACK_POINTER) return this.slot(operand);
    this.store(this.work(0, 8), operand, 8);
    return this.work(0, 8);
  }

  store(destination: Memory, operand: Operand, size: number): void {
    this.asm.mov(destination, this.direct(this.low(operand)), Math.min(size, 4));
    if (size === 8) this.asm.mov(above(destination), this.direct(this.high(operand)));
  }

  /** Gives a temp its halves. The upper one may be in edx or a constant if the lower is in memory. */
  produce(temp: Temp | undefined, low: Source, high: Source = 0n): void {
    if (temp === undefined) return;
    this.asm.mov(this.slot(temp), this.direct(low));
    if (this.isWide(temp)) this.asm.mov(above(this.slot(temp)), this.direct(high));
  }

  /** Gives a temp the value of eax, extended with its sign. */
  produceSigned(temp: Temp | undefined): void {
    if (this.isWide(temp)) {
      this.borrow(edx);
      this.asm.plain("cdq");
    }
    this.produce(temp, eax, edx);
  }

  /** The memory that a step names, by way of `spare` if it needs a register. */
  memory({ address = { offset: 0 } }: Step, spare: Register = ecx): Memory {
    const { base, offset, from } = address;
    if (from === "locals") return this.body.frame.local(offset);
    if (from) return { segment: "gs", displacement: offset };
    if (base !== undefined) return { base: this.load(spare, this.low(base)), displacement: offset | 0 };
    const memory = this.asm.memoryVia(spare, offset);
    if (memory.base !== undefined) this.borrow(spare);
    return memory;
  }
}
