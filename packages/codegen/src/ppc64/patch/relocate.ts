import type { Instruction, RegisterSet } from "@bpatch/instruction";
import { type CodeBuffer, type FixupKind, Label, type Target } from "../../emit/index.js";
import { checkReach, fitsSigned, setBits } from "../../risc/assembler.js";
import { borrow, INSTRUCTION_SIZE, type Mode, wordAt } from "../../risc/patch/mode.js";
import { Assembler, branch14 } from "../assembler.js";

const BRANCH_CONDITIONAL = 16 << 26;
/** The bits of a branch's BO field. Each test has a bit that turns it off, and one that negates it. */
export const BO = {
  ignoresCondition: 0x10 << 21,
  conditionIsSet: 0x08 << 21,
  keepsCounter: 0x04 << 21,
  counterIsZero: 0x02 << 21,
  hint: 0x03 << 21,
};
/** BO and BI. */
const TEST = 0x3ff << 16;

/** Every piece of generated code starts at a multiple of this. A prefixed instruction may not cross a larger one. */
const CODE_ALIGNMENT = 32;

/** The test that fails just when a branch's does. There is none if that tests two things. */
function opposite(test: number): number | undefined {
  if (test & BO.ignoresCondition) return test & BO.keepsCounter ? undefined : test ^ BO.counterIsZero;
  return test & BO.keepsCounter ? (test ^ BO.conditionIsSet) & ~BO.hint : undefined;
}

/** For `bc`, `bclr`, `bcctr` and `bctar`, which all keep their test in the same bits. */
export function emitBranch(buffer: CodeBuffer, word: number, target: Target, isNear: boolean): void {
  const asm = new Assembler(buffer);
  const test = word & TEST;
  if (isNear) return asm.word(BRANCH_CONDITIONAL | test, branch14, target);
  const [taken, notTaken] = [new Label(), new Label()];
  const negated = opposite(test);
  asm.word(BRANCH_CONDITIONAL | (negated ?? test), branch14, negated === undefined ? taken : notTaken);
  if (negated === undefined) asm.jmp(notTaken);
  buffer.bind(taken);
  asm.jmp(target);
  buffer.bind(notTaken);
}

/** 18 bits in the prefix, and 16 in the word that follows. */
const prefixed34: FixupKind = (code, offset, place, target) => {
  const distance = target - place;
  checkReach(fitsSigned(distance, 34), place, target);
  setBits(code, offset, Math.floor(distance / 0x10000) & 0x3ffff);
  setBits(code, offset + INSTRUCTION_SIZE, distance & 0xffff);
};

function emitPrefixed(asm: Assembler, { bytes, pcRelative }: Instruction, nop: number): void {
  if ((asm.buffer.offset + INSTRUCTION_SIZE) % CODE_ALIGNMENT === 0) asm.word(nop);
  if (!pcRelative) return asm.buffer.bytes(bytes);
  asm.word(wordAt(bytes) & ~0x3ffff, prefixed34, pcRelative.address);
  asm.word(wordAt(bytes, INSTRUCTION_SIZE) & ~0xffff);
}

/** `addpcis`, and Power10's prefixed instructions. */
export function emitRelocated(
  mode: Mode<Assembler>,
  buffer: CodeBuffer,
  instruction: Instruction,
  live: () => RegisterSet,
): void {
  const asm = new Assembler(buffer);
  const { length, end, bytes, pcRelative, writes } = instruction;
  if (length > INSTRUCTION_SIZE) return emitPrefixed(asm, instruction, mode.nop);
  const { registers, frame } = borrow(mode, { count: 2, live: live(), except: writes });
  const [value, spare] = registers;
  frame.enter(asm);
  // What it names need not be in the file, but moves with it.
  asm.loadAddress(value, end, () => spare);
  asm.add(value, value, (pcRelative?.address ?? end) - end, () => spare);
  asm.move((wordAt(bytes) >> 21) & 31, value);
  frame.leave(asm);
}
