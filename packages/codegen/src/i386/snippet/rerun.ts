import { i386, type Instruction, type Register, type RegisterSet } from "@bpatch/instruction";
import type { CodeBuffer } from "../../emit/index.js";
import { expectBase, rebase } from "../../x86/snippet/rerun.js";

const { eax, ecx, edx, ebx, esi, edi } = i386.reg;

/** A register that can be the instruction's base, and that it has no other use for. */
export function baseRegisterFor(instruction: Instruction, taken: RegisterSet): Register {
  const free = [esi, edi, ebx, ecx, edx, eax].find((each) => !taken.has(each));
  return expectBase(instruction, i386.layoutOf(instruction), free);
}

/** Writes the instruction with `[base]` for its memory operand. */
export function emitWithBase(buffer: CodeBuffer, instruction: Instruction, base: Register): void {
  rebase(buffer, instruction, i386.layoutOf(instruction), base);
}
