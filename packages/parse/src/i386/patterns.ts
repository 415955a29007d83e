import type { Instruction } from "@bpatch/instruction";
import { isEveryday, isImplausibleOnX86, startsWithOneOf } from "../x86/patterns.js";

const LEFT_FROM_16_BITS = /^(aa[adms]|da[as]|arpl|bound|into|l[de]s|salc|(push|pop)ad?)$/;

export function isImplausible(instruction: Instruction): boolean {
  const [first] = instruction.bytes;
  if (isEveryday(first)) return false;
  const movesSegment = first < 0x20 && (first & 0x06) === 0x06 && first !== 0x0f;
  const isFar = first === 0x9a || first === 0xea;
  return (
    movesSegment ||
    isFar ||
    LEFT_FROM_16_BITS.test(instruction.mnemonic) ||
    isImplausibleOnX86(instruction, 4)
  );
}

export const isPrologue = startsWithOneOf([
  [0xf3, 0x0f, 0x1e, 0xfb], // endbr32
  [0x55, 0x89, 0xe5], // push ebp; mov ebp, esp
  [0x55, 0x57, 0x56], // push ebp; push edi; push esi
  [0x55, 0x53, 0x57], // push ebp; push ebx; push edi
  [0x57, 0x56, 0x53], // push edi; push esi; push ebx
  [0x56, 0x53], // push esi; push ebx
  [0x53, 0x83, 0xec], // push ebx; sub esp, imm8
  [0x83, 0xec], // sub esp, imm8
  [0x8d, 0x4c, 0x24, 0x04], // lea ecx, [esp + 4], before aligning the stack
]);
