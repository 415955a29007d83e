import type { CodeBuffer } from "../../emit/index.js";
import type { Format } from "../../snippet/ir/steps.js";
import { encode, type Memory, type RegisterCode, type RegisterOrMemory } from "../encoder.js";

const arithmeticOpcodes: Readonly<Record<string, number>> = {
  "+": 0x0f58,
  "*": 0x0f59,
  "-": 0x0f5c,
  "/": 0x0f5e,
};
const stateDigits = { fxsave: 0, fxrstor: 1, ldmxcsr: 2, stmxcsr: 3, xsave: 4, xrstor: 5 };
const scalarPrefix = (format: Format) => (format === "float" ? 0xf3 : 0xf2);

/** Writes SSE instructions in their legacy form, which leaves the upper part of each register alone. */
export class SseAssembler {
  constructor(private readonly buffer: CodeBuffer) {}

  store(destination: Memory, xmm: RegisterCode): void {
    encode(this.buffer, { opcode: 0x0f11 }, xmm, destination);
  }

  load(xmm: RegisterCode, source: Memory): void {
    encode(this.buffer, { opcode: 0x0f10 }, xmm, source);
  }

  /** Zeroes the register's second word. */
  fromInteger(xmm: RegisterCode, source: RegisterOrMemory): void {
    encode(this.buffer, { opcode: 0x0f6e, prefix: 0x66, size: 8 }, xmm, source);
  }

  extractWord(destination: RegisterOrMemory, xmm: RegisterCode, word = 0): void {
    if (word === 0) return encode(this.buffer, { opcode: 0x0f7e, prefix: 0x66, size: 8 }, xmm, destination);
    encode(this.buffer, { opcode: 0x0f3a16, prefix: 0x66, size: 8, immediateSize: 1 }, xmm, destination);
    this.buffer.byte(word);
  }

  insertWord(xmm: RegisterCode, source: RegisterOrMemory, word: number): void {
    encode(this.buffer, { opcode: 0x0f3a22, prefix: 0x66, size: 8, immediateSize: 1 }, xmm, source);
    this.buffer.byte(word);
  }

  arithmetic(operator: string, left: RegisterCode, right: RegisterCode, format: Format): void {
    encode(this.buffer, { opcode: arithmeticOpcodes[operator], prefix: scalarPrefix(format) }, left, right);
  }

  /** Sets ZF, PF and CF all if either is not a number. */
  compare(left: RegisterCode, right: RegisterCode, format: Format): void {
    encode(this.buffer, { opcode: 0x0f2e, prefix: format === "double" ? 0x66 : undefined }, left, right);
  }

  convertFromInteger(xmm: RegisterCode, source: RegisterOrMemory, to: Format): void {
    encode(this.buffer, { opcode: 0x0f57 }, xmm, xmm);
    encode(this.buffer, { opcode: 0x0f2a, prefix: scalarPrefix(to), size: 8 }, xmm, source);
  }

  truncateToInteger(destination: RegisterCode, xmm: RegisterCode, from: Format): void {
    encode(this.buffer, { opcode: 0x0f2c, prefix: scalarPrefix(from), size: 8 }, destination, xmm);
  }

  /** From float to double, or the other way. */
  convertWidth(destination: RegisterCode, source: RegisterCode, from: Format): void {
    encode(this.buffer, { opcode: 0x0f57 }, destination, destination);
    encode(this.buffer, { opcode: 0x0f5a, prefix: scalarPrefix(from) }, destination, source);
  }

  state(name: keyof typeof stateDigits, area: Memory): void {
    encode(this.buffer, { opcode: 0x0fae, size: name.includes("mxcsr") ? 4 : 8 }, stateDigits[name], area);
  }

  /** Marks the x87 stack empty, as a callee expects it. */
  emptyX87(): void {
    this.buffer.bytes([0x0f, 0x77]);
  }
}
