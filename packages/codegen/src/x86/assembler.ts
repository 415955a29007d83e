import type { CodeBuffer, FixupKind, Label, Target } from "../emit/index.js";
import {
  encode,
  fitsInt8,
  fitsInt32,
  type Memory,
  type RegisterCode,
  type RegisterOrMemory,
  rel8,
} from "./encoder.js";

/** A register, memory, or an immediate, which is always a `bigint`. */
export type Source = RegisterOrMemory | bigint;

/** Condition codes. Flipping the low bit negates one. */
// prettier-ignore
export const cc = {
  o: 0, no: 1, b: 2, ae: 3, e: 4, ne: 5, be: 6, a: 7, s: 8, ns: 9, p: 10, np: 11, l: 12, ge: 13, le: 14, g: 15,
} as const;

const arithmeticDigits = { add: 0, or: 1, adc: 2, sbb: 3, and: 4, sub: 5, xor: 6, cmp: 7 };
const unaryDigits = { not: 2, neg: 3, mul: 4, div: 6, idiv: 7 };
const shiftDigits = { rcl: 2, shl: 4, shr: 5, sar: 7 };

const plainInstructions = {
  cdq: [0x99],
  cld: [0xfc],
  cqo: [0x48, 0x99],
  endbr32: [0xf3, 0x0f, 0x1e, 0xfb],
  endbr64: [0xf3, 0x0f, 0x1e, 0xfa],
  int3: [0xcc],
  int80: [0xcd, 0x80],
  lahf: [0x9f],
  lock: [0xf0],
  popf: [0x9d],
  pushf: [0x9c],
  rdtsc: [0x0f, 0x31],
  ret: [0xc3],
  sahf: [0x9e],
  syscall: [0x0f, 0x05],
  ud2: [0x0f, 0x0b],
  vzeroupper: [0xc5, 0xf8, 0x77],
  xgetbv: [0x0f, 0x01, 0xd0],
};

/** The forms that Intel's manual recommends, by length less one. */
const nops = [
  [0x90],
  [0x66, 0x90],
  [0x0f, 0x1f, 0x00],
  [0x0f, 0x1f, 0x40, 0x00],
  [0x0f, 0x1f, 0x44, 0x00, 0x00],
  [0x66, 0x0f, 0x1f, 0x44, 0x00, 0x00],
  [0x0f, 0x1f, 0x80, 0x00, 0x00, 0x00, 0x00],
  [0x0f, 0x1f, 0x84, 0x00, 0x00, 0x00, 0x00, 0x00],
];

/** Most opcodes have a form for bytes just below the form for every other size. */
const sized = (opcode: number, size: number) => (size === 1 ? opcode - 1 : opcode);

/**
 * Writes the general-purpose instructions that x86-64 and IA-32 share, destination first. Sizes are in bytes,
 * and a word unless given.
 */
export abstract class X86Assembler {
  constructor(
    readonly buffer: CodeBuffer,
    readonly wordSize: number,
  ) {}

  /** Changes no register. */
  abstract jmp(target: Target): void;
  abstract jcc(condition: number, target: Target): void;
  /** Returns to the offset that follows it. */
  abstract call(target: Target): void;
  /** A word of data that holds an address. */
  abstract address(target: Target, label?: Label): void;
  /** Puts an address in a register, however the code is loaded. Changes no flag. */
  abstract loadAddress(destination: RegisterCode, target: Target): void;

  /** An instruction or prefix that has no operands. */
  plain(name: keyof typeof plainInstructions): void {
    this.buffer.bytes(plainInstructions[name]);
  }

  nop(length = 1): void {
    for (let left = length; left > 0; left -= nops.length) {
      this.buffer.bytes(nops[Math.min(left, nops.length) - 1]);
    }
  }

  /** Never changes the flags. */
  mov(destination: RegisterOrMemory, source: Source, size = this.wordSize): void {
    if (typeof source !== "bigint") return this.twoOperands(0x89, destination, source, size);
    if (typeof destination === "number" && size >= 4) {
      const bits = BigInt.asUintN(8 * size, source);
      const width = bits >> 32n === 0n ? 4 : 8;
      if (width === 4 || !fitsInt32(BigInt.asIntN(64, bits))) {
        this.registerInOpcode(0xb8, destination, width === 8);
        return this.buffer.littleEndian(bits, width);
      }
    }
    this.withImmediate(sized(0xc7, size), 0, destination, source, size);
  }

  /** Extends `from` bytes with zeros to the whole register. */
  movzx(destination: RegisterCode, source: RegisterOrMemory, from: number): void {
    if (from >= 4) return this.mov(destination, source, from);
    encode(this.buffer, { opcode: sized(0x0fb7, from), byteSource: from === 1 }, destination, source);
  }

  /** Extends `from` bytes with their sign to the whole register. */
  movsx(destination: RegisterCode, source: RegisterOrMemory, from: number): void {
    const size = this.wordSize;
    if (from === size) return this.mov(destination, source);
    encode(this.buffer, { opcode: from === 4 ? 0x63 : sized(0x0fbf, from), size }, destination, source);
  }

  lea(destination: RegisterCode, source: Memory, size = this.wordSize): void {
    encode(this.buffer, { opcode: 0x8d, size }, destination, source);
  }

  arithmetic(
    name: keyof typeof arithmeticDigits,
    left: RegisterOrMemory,
    right: Source,
    size = this.wordSize,
  ): void {
    const digit = arithmeticDigits[name];
    if (typeof right !== "bigint") return this.twoOperands(8 * digit + 1, left, right, size);
    const isShort = size > 1 && fitsInt8(BigInt.asIntN(8 * size, right));
    this.withImmediate(isShort ? 0x83 : sized(0x81, size), digit, left, right, size, isShort);
  }

  test(left: RegisterOrMemory, right: RegisterCode | bigint, size = this.wordSize): void {
    if (typeof right === "bigint") this.withImmediate(sized(0xf7, size), 0, left, right, size);
    else encode(this.buffer, { opcode: sized(0x85, size), size }, right, left);
  }

  unary(name: keyof typeof unaryDigits, operand: RegisterOrMemory, size = this.wordSize): void {
    encode(this.buffer, { opcode: sized(0xf7, size), size }, unaryDigits[name], operand);
  }

  imul(destination: RegisterCode, source: Source, size = this.wordSize): void {
    if (typeof source === "bigint") this.withImmediate(0x69, destination, destination, source, size);
    else encode(this.buffer, { opcode: 0x0faf, size }, destination, source);
  }

  shift(
    name: keyof typeof shiftDigits,
    operand: RegisterOrMemory,
    count: bigint | "cl",
    size = this.wordSize,
  ): void {
    if (count === "cl") encode(this.buffer, { opcode: sized(0xd3, size), size }, shiftDigits[name], operand);
    else this.withImmediate(sized(0xc1, size), shiftDigits[name], operand, count, size, true);
  }

  xchg(left: RegisterOrMemory, right: RegisterCode, size = this.wordSize): void {
    encode(this.buffer, { opcode: sized(0x87, size), size }, right, left);
  }

  xadd(destination: Memory, source: RegisterCode, size = this.wordSize): void {
    encode(this.buffer, { opcode: sized(0x0fc1, size), size }, source, destination);
  }

  cmpxchg(destination: Memory, source: RegisterCode, size = this.wordSize): void {
    encode(this.buffer, { opcode: sized(0x0fb1, size), size }, source, destination);
  }

  setcc(condition: number, destination: RegisterOrMemory): void {
    encode(this.buffer, { opcode: 0x0f90 + condition, byteSource: true }, 0, destination);
  }

  /** An immediate is 32 bits, extended with its sign. */
  push(source: Source): void {
    if (typeof source === "number") return this.registerInOpcode(0x50, source);
    if (typeof source === "object") return encode(this.buffer, { opcode: 0xff }, 6, source);
    this.buffer.byte(0x68);
    this.buffer.littleEndian(checkedImmediate(source, this.wordSize), 4);
  }

  pop(destination: RegisterOrMemory): void {
    if (typeof destination === "number") this.registerInOpcode(0x58, destination);
    else encode(this.buffer, { opcode: 0x8f }, 0, destination);
  }

  /** Two bytes. Linking fails if the target is over 127 bytes away. */
  jmpShort(target: Target): void {
    this.shortBranch(0xeb, target);
  }

  jccShort(condition: number, target: Target): void {
    this.shortBranch(0x70 + condition, target);
  }

  jmpIndirect(pointer: RegisterOrMemory): void {
    encode(this.buffer, { opcode: 0xff }, 4, pointer);
  }

  callIndirect(pointer: RegisterOrMemory): void {
    encode(this.buffer, { opcode: 0xff }, 2, pointer);
  }

  protected branch(opcode: readonly number[], kind: FixupKind, target: Target): void {
    this.buffer.bytes(opcode);
    this.buffer.fixup(kind, target);
    this.buffer.littleEndian(0, 4);
  }

  protected shortBranch(opcode: number, target: Target): void {
    this.buffer.byte(opcode);
    this.buffer.fixup(rel8, target);
    this.buffer.byte(0);
  }

  private registerInOpcode(opcode: number, register: RegisterCode, wide = false): void {
    if (wide || register >= 8) this.buffer.byte(0x40 | (wide ? 8 : 0) | (register >> 3));
    this.buffer.byte(opcode + (register & 7));
  }

  /** `opcode` is the form `r/m, r`. The form `r, r/m` is two above it. */
  private twoOperands(opcode: number, left: RegisterOrMemory, right: RegisterOrMemory, size: number): void {
    if (typeof right === "number") encode(this.buffer, { opcode: sized(opcode, size), size }, right, left);
    else if (typeof left === "number")
      encode(this.buffer, { opcode: sized(opcode + 2, size), size }, left, right);
    else throw new RangeError("an instruction cannot have two memory operands");
  }

  private withImmediate(
    opcode: number,
    field: number,
    operand: RegisterOrMemory,
    value: bigint,
    size: number,
    isShort = false,
  ): void {
    const immediateSize = isShort ? 1 : Math.min(size, 4);
    encode(this.buffer, { opcode, size, immediateSize }, field, operand);
    this.buffer.littleEndian(checkedImmediate(value, size), immediateSize);
  }
}

function checkedImmediate(value: bigint, size: number): number {
  const signed = BigInt.asIntN(8 * size, value);
  if (!fitsInt32(signed)) throw new RangeError(`the immediate ${value} needs over 32 bits`);
  return Number(signed);
}
