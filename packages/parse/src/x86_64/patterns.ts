import type { Instruction } from "@bpatch/instruction";
import type { CodeBytes } from "../image/code-bytes.js";

/** The address in `[table + index * 8]`, when that operand ends the instruction. */
export function absoluteTable(code: CodeBytes, address: number, length: number): number {
  if (length < 7) return 0;
  const end = address + length;
  const hasScaledIndexAndNoBase =
    (code.byteAt(end - 6) & 0xc7) === 0x04 && (code.byteAt(end - 5) & 0xc7) === 0xc5;
  if (!hasScaledIndexAndNoBase) return 0;
  return (
    code.byteAt(end - 4) |
    (code.byteAt(end - 3) << 8) |
    (code.byteAt(end - 2) << 16) |
    (code.byteAt(end - 1) << 24)
  );
}

const UNUSED_BY_PROGRAMS =
  /^(in|ins[bwd]|out|outs[bwd]|cli|sti|int|int1|iret[dq]?|retf|xlatb?|enter|loopn?e|sysret|sysexit|clts|invd|wbinvd|[rw][dr]msr|[sl]ahf|cmc|rc[lr])$/;

export function isImplausible({ bytes, mnemonic }: Instruction): boolean {
  const isZeroFill = bytes[0] === 0 && bytes[1] === 0;
  // Some runtimes have the callee pop its arguments, but then it pops a few whole words.
  const returnsAndPops = bytes[0] === 0xc2 && (bytes[1] % 8 !== 0 || bytes[2] !== 0);
  const movesSegmentOrAbsolute = bytes[0] === 0x8c || bytes[0] === 0x8e || (bytes[0] & 0xfc) === 0xa0;
  return isZeroFill || returnsAndPops || movesSegmentOrAbsolute || UNUSED_BY_PROGRAMS.test(mnemonic);
}

const PROLOGUES = [
  [0xf3, 0x0f, 0x1e, 0xfa], // endbr64
  [0x55, 0x48, 0x89], // push rbp; mov
  [0x53, 0x48, 0x89], // push rbx; mov
  [0x48, 0x83, 0xec], // sub rsp, imm8
  [0x48, 0x81, 0xec], // sub rsp, imm32
  [0x41, 0x57, 0x41], // push r15; push
  [0x41, 0x56, 0x41], // push r14; push
  [0x41, 0x55, 0x41], // push r13; push
  [0x41, 0x54, 0x55], // push r12; push rbp
];

export function isPrologue(bytes: Uint8Array): boolean {
  return PROLOGUES.some((prologue) => prologue.every((byte, index) => bytes[index] === byte));
}
