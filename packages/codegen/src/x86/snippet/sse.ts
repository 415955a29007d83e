import type { CodeBuffer } from "../../emit/index.js";
import type { Format } from "../../snippet/ir/steps.js";
import type { X86Assembler } from "../assembler.js";
import { encode, encodeOperand, type Memory, type RegisterCode, type RegisterOrMemory } from "../encoder.js";

const arithmeticOpcodes: Readonly<Record<string, number>> = {
  "+": 0x0f58,
  "*": 0x0f59,
  "-": 0x0f5c,
  "/": 0x0f5e,
};
const stateDigits = { fxsave: 0, fxrstor: 1, ldmxcsr: 2, stmxcsr: 3, xsave: 4, xrstor: 5 };
const x87Instructions = { emms: [0x0f, 0x77], fnstsw: [0xdf, 0xe0], fnclex: [0xdb, 0xe2] };
// prettier-ignore
const x87MemoryForms = {
  fnsave: [0xdd, 6], frstor: [0xdd, 4], fldcw: [0xd9, 5], fild64: [0xdf, 5], fistp64: [0xdf, 7],
  fld32: [0xd9, 0], fld64: [0xdd, 0], fld80: [0xdb, 5], fstp32: [0xd9, 3], fstp64: [0xdd, 3], fstp80: [0xdb, 7],
};
const scalarPrefix = (format: Format) => (format === "float" ? 0xf3 : 0xf2);

/** Writes SSE instructions in their legacy form, which leaves the upper part of each register alone. */
export class SseAssembler {
  private readonly buffer: CodeBuffer;
  private readonly wordSize: number;

  constructor({ buffer, wordSize }: X86Assembler) {
    this.buffer = buffer;
    this.wordSize = wordSize;
  }

  store(destination: Memory, xmm: RegisterCode): void {
    encode(this.buffer, { opcode: 0x0f11 }, xmm, destination);
  }

  load(xmm: RegisterCode, source: Memory): void {
    encode(this.buffer, { opcode: 0x0f10 }, xmm, source);
  }

  /** Moves one of the register's two words from or to memory, and leaves the other alone. */
  half(direction: "load" | "store", xmm: RegisterCode, place: Memory, word = 0): void {
    encode(this.buffer, { opcode: 0x0f12 + 4 * word + (direction === "store" ? 1 : 0) }, xmm, place);
  }

  /** Zeroes the register's second word. */
  loadWord(xmm: RegisterCode, source: Memory): void {
    encode(this.buffer, { opcode: 0x0f7e, prefix: 0xf3 }, xmm, source);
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
    encode(
      this.buffer,
      { opcode: 0x0fae, size: name.includes("mxcsr") ? 4 : this.wordSize },
      stateDigits[name],
      area,
    );
  }

  /** `source` is aligned to 16. */
  or(xmm: RegisterCode, source: Memory): void {
    encode(this.buffer, { opcode: 0x0f56 }, xmm, source);
  }

  /** Sets ZF if the register is all zeros. */
  testZero(xmm: RegisterCode): void {
    encode(this.buffer, { opcode: 0x0f3817, prefix: 0x66 }, xmm, xmm);
  }

  /** AVX's move of all 32 bytes, from or to a place whose base is one of the first eight registers. */
  wide(direction: "load" | "store", ymm: RegisterCode, place: Memory): void {
    this.buffer.bytes([0xc5, ymm < 8 ? 0xfc : 0x7c, direction === "load" ? 0x10 : 0x11]);
    encodeOperand(this.buffer, ymm, place, 0);
  }

  /** `emms` marks the x87 stack empty, as a callee expects it, and `fnstsw` puts the status word in ax. */
  x87(name: keyof typeof x87Instructions): void {
    this.buffer.bytes(x87Instructions[name]);
  }

  /** `fnsave` also leaves the unit as a new thread has it. */
  x87Memory(name: keyof typeof x87MemoryForms, place: Memory): void {
    const [opcode, digit] = x87MemoryForms[name];
    encode(this.buffer, { opcode }, digit, place);
  }
}
