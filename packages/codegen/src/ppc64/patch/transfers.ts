import { type Instruction, ppc64, type Register, type RegisterSet } from "@bpatch/instruction";
import { type CodeBuffer, Label } from "../../emit/index.js";
import type { Diversion } from "../../patch/machine.js";
import { PatchError } from "../../patch/place.js";
import { borrow, type Mode, wordAt } from "../../risc/patch/mode.js";
import { Assembler } from "../assembler.js";
import { tailCall, TOC_SLOT } from "../tail-call.js";
import { BO, emitBranch } from "./relocate.js";

const [SP, TOC] = [1, 2];
const LINKS = 1;
/** By the extended opcode of `bclr`, `bcctr` and `bctar`: the `mfspr` that reads where it goes. */
const BY_LINK_REGISTER = 16;
const READ_POINTER: Record<number, number> = {
  [BY_LINK_REGISTER]: 0x7c0802a6,
  528: 0x7c0902a6,
  560: 0x7c0fcaa6,
};

const extendedOpcodeOf = ({ bytes }: Instruction) => (wordAt(bytes) >> 1) & 0x3ff;
const goesByLinkRegister = (call: Instruction) =>
  call.target === null && extendedOpcodeOf(call) === BY_LINK_REGISTER;

export function loadDestination(asm: Assembler, destination: Register, jump: Instruction): void {
  asm.word(READ_POINTER[extendedOpcodeOf(jump)] | (destination << 21));
}

export const canStandFor = (call: Instruction): boolean => !call.isConditional && !goesByLinkRegister(call);

/** The stub that a call would have gone through leaves r2 where the caller will look for it. */
export function saveToc(buffer: CodeBuffer): void {
  new Assembler(buffer).store(TOC, { base: SP, offset: TOC_SLOT }, 8);
}

export function emitDiversion(buffer: CodeBuffer, { address, isNeighbour }: Diversion): void {
  tailCall(new Assembler(buffer), address, isNeighbour);
}

/** Puts addresses in the count register and in the link register, and changes nothing else that is live. */
function aim(
  mode: Mode<Assembler>,
  asm: Assembler,
  live: RegisterSet,
  counter: number | Instruction | null,
  link?: number,
): void {
  const { registers, frame } = borrow(mode, { count: 2, live });
  const [value, spare] = registers;
  frame.enter(asm);
  if (typeof counter === "number") asm.loadAddress(value, counter, () => spare);
  else if (counter) loadDestination(asm, value, counter);
  if (counter !== null) asm.writeSpecial("ctr", value);
  if (link !== undefined) {
    asm.loadAddress(value, link, () => spare);
    asm.writeSpecial("lr", value);
  }
  frame.leave(asm);
}

/** The routines that save and restore registers take arguments in r0 and r12, so those are kept too. */
export function emitFarJump(mode: Mode<Assembler>, buffer: CodeBuffer, address: number): void {
  const asm = new Assembler(buffer);
  aim(mode, asm, mode.processor.registers.all, address);
  asm.plain("bctr");
}

/** Go's code has to be interrupted at its own addresses. The processor waits where a return was mispredicted. */
export function emitSlowJump(
  mode: Mode<Assembler>,
  buffer: CodeBuffer,
  address: number,
  live: RegisterSet,
): void {
  const asm = new Assembler(buffer);
  if (live.has(ppc64.reg.lr)) return asm.jmp(address);
  aim(mode, asm, live, null, address);
  asm.ret();
}

/** A conditional call sets the link register whether it is taken or not. */
export function emitCall(
  mode: Mode<Assembler>,
  buffer: CodeBuffer,
  call: Instruction,
  live: () => RegisterSet,
  diversion?: Diversion,
): void {
  const asm = new Assembler(buffer);
  const { target, end, isConditional } = call;
  const word = wordAt(call.bytes);
  const isByLink = goesByLinkRegister(call);
  if (isByLink && isConditional) throw new PatchError(`\`${call.toString()}\` cannot be moved`);
  aim(mode, asm, live(), isByLink ? call : null, end);
  if (isConditional) {
    const taken = new Label();
    emitBranch(buffer, word, taken, true);
    asm.jmp(end);
    buffer.bind(taken);
  }
  if (diversion) {
    saveToc(buffer);
    emitDiversion(buffer, diversion);
  } else if (isByLink) asm.plain("bctr");
  else if (target === null) asm.word((word & ~LINKS) | BO.ignoresCondition | BO.keepsCounter);
  else if (buffer.isWithin(asm.reach, target)) asm.jmp(target);
  else emitFarJump(mode, buffer, target);
}
