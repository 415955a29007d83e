import { x86_64 } from "@bpatch/instruction";
import type { ProbeFacts } from "../../snippet/site.js";
import { cc, type X86Assembler } from "../assembler.js";
import type { Memory } from "../encoder.js";

const { rax } = x86_64.reg;
/** A segment prefix, which does nothing. */
const NO_LOCK = 0x3e;

/** Adds to a word atomically. Keeping the flags changes rax. `carry` writes what is to see the sum's flags. */
export function emitLockedAdd(
  asm: X86Assembler,
  memory: Memory,
  amount: bigint,
  keepsFlags: boolean,
  carry?: () => void,
): ProbeFacts["unlocking"] {
  if (keepsFlags) {
    asm.plain("lahf");
    asm.setcc(cc.o, rax);
  }
  const unlocking = { offset: asm.buffer.offset, byte: NO_LOCK };
  asm.plain("lock");
  asm.arithmetic("add", memory, amount);
  carry?.();
  if (keepsFlags) {
    // This overflows only if al is 1.
    asm.arithmetic("add", rax, 0x7fn, 1);
    asm.plain("sahf");
  }
  return unlocking;
}
