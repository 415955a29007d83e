import type { Instruction, MemoryAddress, Modifier, Operand, Register } from "@bpatch/instruction";
import type { Store } from "../architecture.js";
import {
  constant,
  load,
  low,
  masked,
  modulusOf,
  opaque,
  register,
  scaled,
  shifted,
  signed,
  sum,
  type Term,
} from "../jumps/term.js";

/** Both machines number their vector and floating-point registers from here. */
const FIRST_VECTOR = 64;
/** A number holds a mask of this many bits exactly. */
const WIDEST_MASK = 52;

/** `term & mask`. A mask of whole bytes is how these machines extend with zeros. */
export function conjunction(term: Term, mask: number): Term {
  const size = [1, 2, 4].find((each) => mask === modulusOf(each) - 1);
  return size ? low(term, size) : masked(term, mask);
}

/** `width` bits of a term from bit `from`, moved to bit `to` of a result that will be cut to `size` bytes. */
export function field(term: Term, size: number, from: number, width: number, to: number): Term | null {
  const moved = from === 0 ? term : shifted(low(term, size), from);
  if (from + width === 8 * size || to + width === 8 * size) return scaled(moved, 2 ** to);
  return width > WIDEST_MASK ? null : scaled(conjunction(moved, 2 ** width - 1), 2 ** to);
}

function modified(term: Term, size: number, { operation, amount }: Modifier): Term | null {
  if (operation === "lsr") return shifted(low(term, size), amount);
  if (operation === "asr" || operation === "ror") return null;
  const widened = operation === "lsl" ? term : (operation === "sign-extend" ? signed : low)(term, size);
  return scaled(widened, 2 ** amount);
}

function addressOf({ base, index, scale, displacement, indexSize = 8, isIndexSigned }: MemoryAddress): Term {
  let address = constant(displacement);
  if (index !== null)
    address = sum(scaled((isIndexSigned ? signed : low)(register(index), indexSize), scale), address);
  return base === null ? address : sum(register(base), address);
}

/** An operand's value, and for a memory operand its address. The bytes above its size mean nothing. */
export function valueOf(operand: Operand | undefined, origin: number): Term {
  switch (operand?.kind) {
    case "register": {
      if (operand.register >= FIRST_VECTOR) return opaque(origin);
      const term = register(operand.register);
      return operand.modifier ? (modified(term, operand.size, operand.modifier) ?? opaque(origin)) : term;
    }
    case "immediate":
      return Number.isSafeInteger(Number(operand.value)) ? constant(Number(operand.value)) : opaque(origin);
    case "memory":
      return addressOf(operand);
    default:
      return opaque(origin);
  }
}

/** The registers that a plain load or store moves, each with its part of the memory. */
function movesOf({ operands }: Instruction): { operand: Operand; address: Term; size: number }[] {
  const memory = operands.at(-1);
  if (memory?.kind !== "memory") return [];
  const size = memory.size / (operands.length - 1);
  return operands
    .slice(0, -1)
    .map((operand, index) => ({ operand, size, address: sum(addressOf(memory), constant(index * size)) }));
}

/** What a plain load puts in a register, or null if that is none of its destinations. */
export function loaded(instruction: Instruction, written: Register, isSigned: boolean): Term | null {
  for (const { operand, address, size } of movesOf(instruction)) {
    if (operand.kind !== "register" || operand.register !== written) continue;
    return isSigned ? low(signed(load(address, size), size), operand.size) : load(address, size);
  }
  return null;
}

/** The new value of a base register that a load or a store steps, or null if it is not that one. */
export function stepped({ operands }: Instruction, written: Register): Term | null {
  const memory = operands.at(-1);
  if (memory?.kind !== "memory" || !memory.update || memory.base !== written) return null;
  const { by, register: other } = memory.update;
  return sum(register(written), other === null ? constant(by) : register(other));
}

/** Unless the store `isPlain`, only its place is told. */
export function storesOf(instruction: Instruction, isPlain: boolean): Store[] {
  const { address: origin, memoryAccesses } = instruction;
  if (isPlain) {
    return movesOf(instruction).map(({ operand, address, size }) => {
      return { address, size, value: low(valueOf(operand, origin), size) };
    });
  }
  return memoryAccesses
    .filter(({ isStore }) => isStore)
    .map((access) => ({ address: addressOf(access), size: access.size, value: opaque(origin) }));
}

/** A value that is not worked out. Each result needs an origin of its own, between those of two instructions. */
export const unknownResult = ({ address }: Instruction, written: Register, most?: number): Term =>
  opaque(address + (written + 1) / 128, most);
