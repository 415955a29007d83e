import type { Condition, MemoryAccess, MemoryOperand, Operand, RegisterOperand } from "../instruction.js";
import type { Register } from "../register-set.js";

/** An instruction in its place. One object is filled again for each. */
export class Encoding {
  word = 0;
  /** The word before `word` in an instruction of two, and otherwise 0. */
  prefix = 0;
  address = 0;
}

export type Reader<T> = (encoding: Encoding) => T;

/** A memory operand, with whatever makes its access no plain one. */
export type Place = MemoryOperand &
  Partial<Pick<MemoryAccess, "alignment" | "isInexact" | "isConditional" | "isNonTemporal" | "prefetch">>;

/** What one word in a row of a table stands for. */
export interface Field {
  readonly operands?: Reader<Operand | Place | readonly Operand[]>;
  /** Set if the operands never hold a register, so that register use can pass them by. */
  readonly isConstant?: boolean;
  /** For a field of one register, a quicker way to it than by its operand. Null for the constant 0. */
  readonly register?: (word: number) => Register | null;
  /** Registers that are no operands. */
  readonly implied?: Reader<Iterable<Register>>;
  readonly target?: Reader<number>;
  readonly dataAddress?: Reader<number>;
  readonly condition?: Reader<Condition>;
}

/** `width` bits of a word, from bit `from`. The least significant is bit 0. */
export const bits = (word: number, from: number, width: number): number =>
  (word >>> from) & ((1 << width) - 1);

export const signedBits = (word: number, from: number, width: number): number =>
  (word << (32 - from - width)) >> (32 - width);

export const registerOperand = (register: Register, size: number, offset = 0): RegisterOperand => ({
  kind: "register",
  register,
  size,
  offset,
});

export const immediateOperand = (value: number | bigint, size = 8): Operand => ({
  kind: "immediate",
  value: BigInt.asIntN(8 * size, BigInt(value)),
  size,
});

export function memoryOperand(base: Register | null, displacement: number, size: number): MemoryOperand {
  // prettier-ignore
  return {
    kind: "memory", base, index: null, scale: 1, displacement, isPcRelative: false, segment: null, addressSize: 8, size,
  };
}

/** Where `register` gives null, the operand is the constant 0. */
export const oneRegister = (
  register: (word: number) => Register | null,
  size: (word: number) => number,
): Field => ({
  register,
  operands({ word }) {
    const found = register(word);
    return found === null ? immediateOperand(0, size(word)) : registerOperand(found, size(word));
  },
});

export const immediate = (
  value: (word: number) => number | bigint,
  size?: (word: number) => number,
): Field => ({
  isConstant: true,
  operands: ({ word }) => immediateOperand(value(word), size?.(word)),
});

export const target = (address: Reader<number>): Field => ({
  isConstant: true,
  target: address,
  operands: (encoding) => ({ kind: "target", address: address(encoding) }),
});

/** An address that is worked out from the program counter, and not accessed. */
export const relativeAddress = (address: Reader<number>): Field => ({
  isConstant: true,
  dataAddress: address,
  operands: (encoding) => immediateOperand(address(encoding)),
});

export const relativeMemory = (address: Reader<number>, size: (word: number) => number): Field => ({
  dataAddress: address,
  operands: (encoding) => ({
    ...memoryOperand(null, address(encoding), size(encoding.word)),
    isPcRelative: true,
  }),
});

/** `u10:6` is the six bits from bit 10, and `s10:6` the same with a sign. */
export function numberField(name: string): Field | undefined {
  const parts = /^([us])(\d+):(\d+)$/.exec(name);
  if (!parts) return undefined;
  const [read, from, width] = [parts[1] === "u" ? bits : signedBits, Number(parts[2]), Number(parts[3])];
  return immediate((word) => read(word, from, width));
}

export const implied = (...registers: Register[]): Field => ({ implied: () => registers });
