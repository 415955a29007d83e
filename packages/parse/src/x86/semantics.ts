import {
  type Instruction,
  type MemoryAddress,
  type Operand,
  type Register,
  x86_64,
} from "@bpatch/instruction";
import type { Semantics, Store } from "../architecture.js";
import {
  choice,
  type Comparison,
  constant,
  cut,
  load,
  low,
  masked,
  opaque,
  register,
  type Relation,
  scaled,
  shifted,
  signed,
  sum,
  type Term,
} from "../jumps/term.js";

// The general registers have the same numbers in both modes.
const { rax, rbp, rsp } = x86_64.reg;

const RELATIONS: Readonly<Partial<Record<string, Relation>>> = {
  e: "equal",
  ne: "different",
  b: "below",
  be: "below-or-equal",
  a: "above",
  ae: "above-or-equal",
  l: "less",
  le: "less-or-equal",
  g: "greater",
  ge: "greater-or-equal",
};

function addressOf({ base, index, scale, displacement, segment }: MemoryAddress, origin: number): Term {
  let address = constant(displacement);
  if (segment !== null) address = sum(opaque(-segment), address);
  if (index !== null) address = sum(index < 16 ? scaled(register(index), scale) : opaque(origin), address);
  return base === null ? address : sum(register(base), address);
}

/** An operand's value. The bytes above its size mean nothing. */
function valueOf(operand: Operand | undefined, origin: number): Term {
  switch (operand?.kind) {
    case "register":
      if (operand.register >= 16) return opaque(origin);
      return operand.offset === 0
        ? register(operand.register)
        : shifted(low(register(operand.register), 2), 8);
    case "immediate":
      return Number.isSafeInteger(Number(operand.value)) ? constant(Number(operand.value)) : opaque(origin);
    case "memory":
      return load(addressOf(operand, origin), operand.size);
    default:
      return opaque(origin);
  }
}

const sizeOf = (operand: Operand | undefined): number =>
  operand && operand.kind !== "target" ? operand.size : 8;

/** What the instruction gives its first operand, before that is cut to size. */
function resultOf(instruction: Instruction): Term {
  const { mnemonic, operands, address, condition } = instruction;
  const [left, right, third] = [0, 1, 2].map((index) => valueOf(operands[index], address));
  const size = sizeOf(operands[0]);
  const unknown = opaque(address);
  switch (mnemonic) {
    case "mov":
    case "movabs":
      return right;
    case "movzx":
      return low(right, sizeOf(operands[1]));
    case "movsx":
    case "movsxd":
      return signed(right, sizeOf(operands[1]));
    case "lea":
      return right.a;
    case "add":
      return sum(left, right);
    case "sub":
      return sum(left, scaled(right, -1));
    case "inc":
      return sum(left, constant(1));
    case "dec":
      return sum(left, constant(-1));
    case "neg":
      return scaled(left, -1);
    case "imul":
      return operands.length === 3 && third.kind === "constant" ? scaled(right, third.n) : unknown;
    case "xor":
      return left.equals(right) ? constant(0) : unknown;
    case "and":
      return right.kind === "constant" ? masked(left, low(right, size).n) : unknown;
    case "shl":
      return right.kind === "constant" ? scaled(left, 2 ** (right.n & 63)) : unknown;
    case "shr":
      return right.kind === "constant" ? shifted(low(left, size), right.n & 63) : unknown;
    case "bsf":
    case "bsr":
    case "tzcnt":
    case "lzcnt":
    case "popcnt":
      return opaque(address, 8 * size);
    case "pop":
      return load(register(rsp), size);
  }
  if (!condition) return unknown;
  if (mnemonic.startsWith("set")) return opaque(address, 1);
  const relation = RELATIONS[condition.name];
  return choice(
    relation ? { relation, comparison: "pending" } : { relation: "equal", comparison: "unknown" },
    right,
    left,
  );
}

function assigned(instruction: Instruction, written: Register, wordSize: number): Term {
  const { mnemonic, operands, address, stackChange } = instruction;
  if (written === rsp && stackChange !== null) return sum(register(rsp), constant(stackChange));
  if (written === rsp && mnemonic === "leave") return sum(register(rbp), constant(wordSize));
  if (mnemonic === "cdqe" && written === rax) return signed(register(rax), 4);
  if (mnemonic === "cwde" && written === rax) return cut(signed(register(rax), 2), 4, wordSize);
  const [first] = operands;
  // Each result needs an origin of its own, and no other instruction starts in between these.
  if (first?.kind !== "register" || first.register !== written || first.offset !== 0)
    return opaque(address + (written + 1) / 32);
  // A write of one or two bytes keeps the rest. Code that then uses the whole has cleared it, or extends it.
  return cut(resultOf(instruction), first.size, wordSize);
}

function stored(instruction: Instruction, wordSize: number): Store[] {
  const [first] = instruction.operands;
  const pushesPc = instruction.target === instruction.end && instruction.flow === "call";
  if (pushesPc || (instruction.mnemonic === "push" && instruction.stackChange === -wordSize)) {
    const value = pushesPc ? constant(instruction.end) : valueOf(first, instruction.address);
    return [{ address: sum(register(rsp), constant(-wordSize)), size: wordSize, value }];
  }
  if (first?.kind !== "memory" || !instruction.memoryAccesses[0]?.isStore) return [];
  const address = addressOf(first, instruction.address);
  return [{ address, size: first.size, value: cut(resultOf(instruction), first.size, wordSize) }];
}

function compared({ mnemonic, operands, address }: Instruction): Comparison | null {
  if (mnemonic !== "cmp" && mnemonic !== "sub" && mnemonic !== "test") return null;
  const size = sizeOf(operands[0]);
  const left = valueOf(operands[0], address);
  const right = valueOf(operands[1], address);
  if (mnemonic !== "test") return { left, right, size };
  return left.equals(right) ? { left, right: constant(0), size } : null;
}

export const semanticsFor = (wordSize: number): Semantics => ({
  destination: ({ operands, address }) => valueOf(operands[0], address),
  assigned: (instruction, written) => assigned(instruction, written, wordSize),
  stored: (instruction) => stored(instruction, wordSize),
  compared,
  relation: ({ condition }) => (condition && RELATIONS[condition.name]) ?? null,
});
