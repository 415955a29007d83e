import { type Instruction, ppc64 as instructions } from "@bpatch/instruction";
import type { StackMachine } from "../machine.js";
import { copyBy, type Move, transfersBy, updateBy } from "../moves.js";

const WORD = 8;

function movesOf(instruction: Instruction): Move[] {
  const { lr } = instructions.reg;
  const [first] = instruction.operands;
  if (first?.kind !== "register") return [];
  switch (instruction.mnemonic) {
    case "mr":
    case "addi":
      return copyBy(instruction, WORD);
    case "mflr":
      return [{ kind: "copy", register: first.register, value: { register: lr, offset: 0 } }];
    case "mtlr":
      return [{ kind: "copy", register: lr, value: { register: first.register, offset: 0 } }];
    case "ld":
    case "std":
    case "stdu":
      return [...transfersBy(instruction, WORD), ...updateBy(instruction)];
    default:
      return [];
  }
}

export const ppc64 = (): StackMachine => ({
  movesOf,
  backChainReturnOffset: 16,
  signalReturns: [
    {
      // addi r1, r1, 128; li r0, 172; sc
      code: Uint8Array.of(0x80, 0x00, 0x21, 0x38, 0xac, 0x00, 0x00, 0x38, 0x02, 0x00, 0x00, 0x44),
      // A frame for the handler and the head of a ucontext come before it.
      contextOffset: 128 + 232,
    },
  ],
});
