import type { Instruction, Register, RegisterSet } from "@bpatch/instruction";
import { type CodeBuffer, Label, type Target } from "../../emit/index.js";
import { PatchError } from "../../patch/place.js";
import { borrow, type Mode, wordAt } from "../../risc/patch/mode.js";
import { Assembler, branch14, branch19, PAGE, PAGE_REACH } from "../assembler.js";

const ZERO_REGISTER = 31;

/** The conditional branches: how each is known, the bit that negates it, and its distance. */
const BRANCHES = [
  { name: "b.cond", mask: 0xff000000, bits: 0x54000000, opposite: 1, width: 19, field: branch19 },
  { name: "cbz", mask: 0x7e000000, bits: 0x34000000, opposite: 1 << 24, width: 19, field: branch19 },
  { name: "tbz", mask: 0x7e000000, bits: 0x36000000, opposite: 1 << 24, width: 14, field: branch14 },
];

/** By the top two bits of a literal load: its size, and the form that does the same with a base register. */
const LOADS = {
  general: [
    { size: 4, form: 0x80400000 },
    { size: 8, form: 0xc0400000 },
    { size: 4, form: 0x80800000 },
  ],
  vector: [
    { size: 4, form: 0x84400000 },
    { size: 8, form: 0xc4400000 },
    { size: 16, form: 0x04c00000 },
  ],
};

export function emitBranch(buffer: CodeBuffer, word: number, target: Target, isNear: boolean): void {
  const asm = new Assembler(buffer);
  const branch = BRANCHES.find(({ mask, bits }) => (word & mask) === bits);
  if (!branch) throw new PatchError(`the branch 0x${word.toString(16)} cannot be moved`);
  const test = word & ~((2 ** branch.width - 1) << 5);
  if (isNear) return asm.word(test, branch.field, target);
  const notTaken = new Label();
  asm.word(test ^ branch.opposite, branch.field, notTaken);
  asm.jmp(target);
  buffer.bind(notTaken);
}

/** Puts the page of an address, or the address itself, in a register. Gives what is left to add. */
function loadPage(asm: Assembler, destination: Register, address: number): number {
  if (asm.buffer.isWithin(PAGE_REACH, address)) {
    asm.adrp(destination, address);
    return address - PAGE * Math.floor(address / PAGE);
  }
  if (asm.buffer.window.linkage)
    throw new PatchError(`an instruction names 0x${address.toString(16)}, which is out of reach of any copy`);
  asm.constant(destination, BigInt(address));
  return 0;
}

/** An address that moves with the function, whether or not anything is there. */
export function loadOwn(asm: Assembler, destination: Register, address: number): void {
  const rest = loadPage(asm, destination, address);
  if (rest !== 0) asm.addImmediate(destination, destination, rest);
}

/** `adr`, `adrp`, and the loads and prefetches of literals. */
export function emitRelocated(
  mode: Mode<Assembler>,
  buffer: CodeBuffer,
  { bytes, pcRelative }: Instruction,
  live: () => RegisterSet,
): void {
  const asm = new Assembler(buffer);
  const word = wordAt(bytes);
  const address = pcRelative?.address ?? 0;
  const register = word & 31;
  const isLoad = (word & 0x08000000) !== 0;
  const isVector = isLoad && (word & 0x04000000) !== 0;
  // A prefetch names no register, and one that is left out changes nothing.
  const load = LOADS[isVector ? "vector" : "general"].at(word >>> 30);
  if ((register === ZERO_REGISTER && !isVector) || (isLoad && !load)) return asm.plain("nop");
  if (!isLoad || !load) return loadOwn(asm, register, address);

  const loadThrough = (base: Register) => {
    const page = { base, offset: loadPage(asm, base, address) };
    const fits = asm.fitsOffset(page.offset, load.size);
    if (!fits) asm.addImmediate(base, base, page.offset);
    asm.transfer(load.form, register, fits ? page : { base, offset: 0 }, load.size);
  };
  if (!isVector) return loadThrough(register);
  const { registers, frame } = borrow(mode, { count: 1, live: live() });
  frame.enter(asm);
  loadThrough(registers[0]);
  frame.leave(asm);
}
