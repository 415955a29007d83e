import type { Instruction } from "@bpatch/instruction";

const UNUSED_BY_PROGRAMS =
  /^(in|ins[bwd]|out|outs[bwd]|cli|sti|int|int1|iret[dq]?|retf|xlatb?|enter|loopn?e|sysret|sysexit|clts|invd|wbinvd|[rw][dr]msr|cmc|rc[lr])$/;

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
