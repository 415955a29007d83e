import { i386 } from "@bpatch/instruction";
import { type BorrowedFrame, type CodeBuffer, Label } from "../../emit/index.js";
import type { Counter } from "../../snippet/native.js";
import type { ProbeFacts, Site } from "../../snippet/site.js";
import { emitLockedAdd } from "../../x86/snippet/locked-add.js";
import { Assembler, cc } from "../assembler.js";
import { above } from "./operands.js";

const { eax, ecx, edx, ebx, esi, edi } = i386.reg;

/**
 * A 64-bit counter that goes up is added to by halves, each atomically, so that no count is lost and no register
 * is needed. Once in 2^32 counts a reader may come between the two.
 */
export function emitCounter(buffer: CodeBuffer, counter: Counter, { live }: Site): ProbeFacts | undefined {
  const { address, size, amount } = counter;
  if (size === 8 && amount < 0n) return undefined;
  const asm = new Assembler(buffer);
  const keepsFlags = live.intersects(i386.statusFlags);
  const isFixed = asm.memoryAt(address) !== undefined;
  const base = [ecx, edx, ebx, esi, edi, ...(keepsFlags ? [] : [eax])].find((each) => !live.has(each)) ?? ecx;
  const pushed = [...(keepsFlags ? [eax] : []), ...(isFixed ? [] : [base])].filter((each) => live.has(each));

  const frames: (BorrowedFrame | null)[] = [];
  for (const register of pushed) {
    frames.unshift(buffer.frame);
    asm.push(register);
    asm.describePushed(frames[0], 4, register);
  }
  const memory = asm.memoryVia(base, address);
  const carry = () => {
    const done = new Label();
    asm.jccShort(cc.ae, done);
    asm.plain("lock");
    asm.arithmetic("add", above(memory), 1n);
    buffer.bind(done);
  };
  const unlocking = emitLockedAdd(asm, memory, amount, keepsFlags, size === 8 ? carry : undefined);
  pushed.reverse().forEach((register, at) => {
    asm.pop(register);
    buffer.describeFrame(frames[at]);
  });
  return { stackBytes: 4 * (pushed.length + (isFixed ? 0 : 1)), callsOut: false, unlocking };
}
