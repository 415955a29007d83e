// Works out from a function's code where its caller's registers are, for a frame that no table describes.
import type { Instruction, Register } from "@bpatch/instruction";
import type { ParsedFunction } from "@bpatch/parse";
import type { MappedObject } from "../space/mapped-object.js";
import type { StackMachine } from "./machine.js";
import type { Sum } from "./moves.js";

/**
 * An unknown plus a constant. The unknown is a register's value at the function's entry, named by that register,
 * or a stack pointer that was realigned or moved by a variable, named by the negated address at which it was.
 */
interface Value {
  readonly base: number;
  readonly offset: number;
}

/** What is known just before one instruction. */
export interface FrameShape {
  readonly registers: Map<Register, Value>;
  readonly slots: Map<string, { readonly address: Value; readonly value: Value }>;
}

const keyOf = ({ base, offset }: Value) => `${base} ${offset}`;
const isSame = (a: Value, b: Value | undefined) => a.base === b?.base && a.offset === b.offset;
const copyOf = ({ registers, slots }: FrameShape) => ({
  registers: new Map(registers),
  slots: new Map(slots),
});

/** Drops what does not hold in `other` too, and tells whether there was any. */
function meet({ registers, slots }: FrameShape, other: FrameShape): boolean {
  const size = registers.size + slots.size;
  for (const [key, value] of registers) if (!isSame(value, other.registers.get(key))) registers.delete(key);
  for (const [key, { value }] of slots) if (!isSame(value, other.slots.get(key)?.value)) slots.delete(key);
  return registers.size + slots.size < size;
}

/** The shapes of one function's frame. */
export class FrameShapes {
  private readonly atBlock: (FrameShape | undefined)[] = [];

  /** `wanted` are the registers whose values at the entry are to be followed, the stack and frame pointers first. */
  constructor(
    private readonly fn: ParsedFunction,
    private readonly machine: StackMachine,
    private readonly wanted: readonly Register[],
  ) {
    const { graph } = fn;
    const registers = new Map(wanted.map((base) => [base, { base, offset: 0 }]));
    this.atBlock[graph.entryBlock] = { registers, slots: new Map() };
    const work = new Set([graph.entryBlock]);
    for (const block of work) {
      work.delete(block);
      const shape = this.through(block, Infinity) as FrameShape;
      for (const next of graph.successors(block)) {
        const known = this.atBlock[next];
        if (!known) this.atBlock[next] = copyOf(shape);
        if (!known || meet(known, shape)) work.add(next);
      }
    }
  }

  /** At the instruction that has `address` in it. */
  at(address: number): FrameShape | null {
    return this.through(this.fn.graph.blockContaining(address), address);
  }

  private through(block: number, limit: number): FrameShape | null {
    const first = this.atBlock[block];
    if (!first) return null;
    const shape = copyOf(first);
    for (const instruction of this.fn.graph.instructions(block)) {
      if (instruction.end > limit) break;
      if (instruction.flow.endsWith("call")) this.applyCall(shape, instruction, block);
      else this.apply(shape, instruction);
    }
    return shape;
  }

  private applyCall({ registers }: FrameShape, call: Instruction, block: number): void {
    const [stackPointer, framePointer] = this.wanted;
    const readsPc = this.fn.graph.callAt(block)?.readsPc;
    for (const register of registers.keys()) {
      const isKept = register === stackPointer || register === framePointer;
      if (!isKept && (!readsPc || call.writes.has(register))) registers.delete(register);
    }
    // A call to the next instruction leaves what it pushes.
    const change = call.target === call.end ? (call.stackChange ?? 0) : this.fn.poppedByCall(call.address);
    const stack = registers.get(stackPointer);
    if (stack) registers.set(stackPointer, { ...stack, offset: stack.offset + change });
  }

  private apply({ registers, slots }: FrameShape, instruction: Instruction): void {
    const [stackPointer] = this.wanted;
    const valueOf = ({ register, offset }: Sum) => {
      const known = registers.get(register);
      return known && { base: known.base, offset: known.offset + offset };
    };
    const { stackChange, writes } = instruction;
    const results = new Map<Register, Value | undefined>();
    if (stackChange !== null)
      results.set(stackPointer, valueOf({ register: stackPointer, offset: stackChange }));
    for (const move of this.machine.movesOf(instruction)) {
      const sum = valueOf(move.kind === "copy" ? move.value : move.address);
      const value = registers.get(move.register);
      if (move.kind === "copy") results.set(move.register, sum);
      else if (move.kind === "load") results.set(move.register, sum && slots.get(keyOf(sum))?.value);
      else if (sum && value) slots.set(keyOf(sum), { address: sum, value });
      else if (sum) slots.delete(keyOf(sum));
    }
    for (const register of registers.keys()) if (writes.has(register)) registers.delete(register);
    for (const [register, value] of results) if (value) registers.set(register, value);
    if (!registers.has(stackPointer))
      registers.set(stackPointer, { base: -1 - instruction.address, offset: 0 });
  }
}

/** The values that registers had at the function's entry, as far as its present state tells. */
export function valuesAtEntry(
  { registers, slots }: FrameShape,
  read: (register: Register) => bigint | undefined,
  load: (address: bigint) => bigint | null,
): Map<Register, bigint> {
  const bases = new Map<number, bigint>();
  const learn = ({ base, offset }: Value, actual: bigint | null | undefined) => {
    if (typeof actual === "bigint" && !bases.has(base)) bases.set(base, actual - BigInt(offset));
  };
  for (const [register, value] of registers) learn(value, read(register));
  // This visits the bases that are learned on the way too.
  for (const [base, start] of bases) {
    for (const { address, value } of slots.values()) {
      if (address.base === base && !bases.has(value.base)) learn(value, load(start + BigInt(address.offset)));
    }
  }
  return bases;
}

/** False if the code shows that no call returns to this link-time address. */
export function mayBeReturnedTo({ symtab, code }: MappedObject, address: number): boolean {
  // Go makes up return addresses for its goroutines and its preemption.
  if (symtab.goFunctions?.functionAt(address)) return true;
  const graph = code.functionContaining(address - 1)?.graph;
  if (!graph) return !code.functionContaining(address);
  const block = graph.blockContaining(address - 1);
  return block >= 0 && graph.callAt(block) !== null && graph.end(block) === address;
}
