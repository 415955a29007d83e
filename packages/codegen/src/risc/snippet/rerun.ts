import type { Instruction, MemoryOperand, Register, RegisterSet } from "@bpatch/instruction";
import { SnippetError } from "../../snippet/error.js";
import type { StepOf } from "../../snippet/ir/steps.js";

const refusal = (instruction: Instruction, reason: string) =>
  new SnippetError("unsupported", `a snippet cannot run \`${String(instruction)}\`, which ${reason}`);

export const cannotRebase = (instruction: Instruction): SnippetError =>
  new SnippetError("unsupported", `\`${String(instruction)}\` cannot be given another address`);

export const memoryOperandOf = ({ operands }: Instruction): MemoryOperand | undefined =>
  operands.find((operand) => operand.kind === "memory");

/** The registers that an instruction works on once its memory operand has been given another address. */
export function dataRegistersOf(
  { instruction, inputs }: StepOf<"instruction">,
  stackPointer: Register,
): RegisterSet {
  if (instruction.exclusive) throw refusal(instruction, "is part of an atomic sequence");
  const isData = instruction.operands.some(
    (each) => each.kind === "register" && each.register === stackPointer,
  );
  const reads = inputs.length > 0 && !isData ? instruction.reads.without(stackPointer) : instruction.reads;
  const used = reads.union(instruction.writes);
  if (used.has(stackPointer)) throw refusal(instruction, "uses the stack");
  return used;
}
