import type { Instruction } from "@bpatch/instruction";

const UNUSED_BY_PROGRAMS =
  /^(in|ins[bwd]|out|outs[bwd]|cli|sti|int|int1|iret[dq]?|retf|xlatb?|enter|loopn?e|sysret|sysexit|clts|invd|wbinvd|[rw][dr]msr|cmc|rc[lr])$/;

/** Whether it is a move, a push, a branch or plain arithmetic. That spares working out its name. */
export function isEveryday(opcode: number): boolean {
  if (opcode < 0x40) return opcode !== 0 && (opcode & 7) < 6;
  const isBranch = opcode === 0xc3 || opcode === 0xe8 || opcode === 0xe9 || opcode === 0xeb;
  const isMove = opcode === 0x8d || opcode === 0xc6 || opcode === 0xc7 || (opcode & 0xf0) === 0xb0;
  const isPush = (opcode & 0xf0) === 0x50 || opcode === 0x68 || opcode === 0x6a || opcode === 0xff;
  return isBranch || isMove || isPush || (opcode >= 0x70 && opcode < 0x8c);
}

export function isImplausibleOnX86(
  { bytes, mnemonic, isSystemCall }: Instruction,
  wordSize: number,
): boolean {
  const isZeroFill = bytes[0] === 0 && bytes[1] === 0;
  // Some conventions have the callee pop its arguments, but then it pops a few whole words.
  const returnsAndPops = bytes[0] === 0xc2 && (bytes[1] % wordSize !== 0 || bytes[2] !== 0);
  const movesSegment = bytes[0] === 0x8c || bytes[0] === 0x8e;
  const isUnused = UNUSED_BY_PROGRAMS.test(mnemonic) && !(isSystemCall && wordSize === 4);
  return isZeroFill || returnsAndPops || movesSegment || isUnused;
}

export function startsWithOneOf(starts: readonly (readonly number[])[]): (bytes: Uint8Array) => boolean {
  return (bytes) => starts.some((start) => start.every((byte, index) => bytes[index] === byte));
}
