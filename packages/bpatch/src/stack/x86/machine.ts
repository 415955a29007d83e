import { type Instruction, x86 } from "@bpatch/instruction";
import type { SignalReturn, StackMachine } from "../machine.js";
import { copyBy, endsInImmediate, type Move, transfersBy } from "../moves.js";

function movesOf(instruction: Instruction, wordSize: number): Move[] {
  const { rsp, rbp } = x86.reg;
  switch (instruction.mnemonic) {
    case "mov":
      if (instruction.memoryAccesses.length > 0) return transfersBy(instruction, wordSize);
      return endsInImmediate(instruction) ? [] : copyBy(instruction, wordSize);
    case "push":
    case "pop":
      return transfersBy(instruction, wordSize);
    case "lea":
      return copyBy(instruction, wordSize);
    case "leave":
      return [
        { kind: "copy", register: rsp, value: { register: rbp, offset: wordSize } },
        { kind: "load", register: rbp, address: { register: rbp, offset: 0 } },
      ];
    default:
      return [];
  }
}

export const x86Machine = (wordSize: number, signalReturns: readonly SignalReturn[]): StackMachine => ({
  movesOf: (instruction) => movesOf(instruction, wordSize),
  signalReturns,
});
