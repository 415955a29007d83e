import { aarch64 as instructions, type Instruction } from "@bpatch/instruction";
import type { StackMachine } from "../machine.js";
import { copyBy, endsInImmediate, type Move, transfersBy, updateBy } from "../moves.js";

const WORD = 8;
/** These leave the address in the link register as it was, under a signature or without one. */
const SIGNING = /^((pac|aut)i[ab]sp|xpaclri)$/;

function movesOf(instruction: Instruction): Move[] {
  const { mnemonic } = instruction;
  switch (mnemonic) {
    case "mov":
      return endsInImmediate(instruction) ? [] : copyBy(instruction, WORD);
    case "add":
    case "sub":
      return endsInImmediate(instruction) ? copyBy(instruction, WORD, mnemonic === "add" ? 1 : -1) : [];
    case "ldr":
    case "ldur":
    case "ldp":
    case "str":
    case "stur":
    case "stp":
      return [...transfersBy(instruction, WORD), ...updateBy(instruction)];
    default: {
      const register = instructions.reg.lr;
      return SIGNING.test(mnemonic) ? [{ kind: "copy", register, value: { register, offset: 0 } }] : [];
    }
  }
}

export const aarch64 = (): StackMachine => ({
  movesOf,
  signalReturns: [
    {
      // mov x8, #139; svc #0
      code: Uint8Array.of(0x68, 0x11, 0x80, 0xd2, 0x01, 0x00, 0x00, 0xd4),
      places: [0, 4],
      // A siginfo, the head of a ucontext and the address of the fault come before it.
      contextOffset: 128 + 176 + 8,
    },
  ],
});
