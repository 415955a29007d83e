import type { Instruction, Register, RegisterSet } from "@bpatch/instruction";
import type { CodeBuffer } from "../../emit/index.js";
import { PatchError } from "../../patch/place.js";
import { wordAt } from "../../risc/patch/mode.js";
import { Assembler } from "../assembler.js";
import { loadOwn } from "./relocate.js";

/** A linker's stub may change x16 and x17. Go's scheduler changes x27 wherever it stops a goroutine. */
const [X16, X17, X27, LR] = [16, 17, 27, 30];
/** What makes `blr` of `br`, and `braa` of that. */
const LINKS = 1 << 21;
const AUTHENTICATES = 1 << 11;
const STRIP_SIGNATURE = 0xdac143e0;

const pointerOf = (word: number): Register => (word >> 5) & 31;
/** That of a plain branch reads as x0, which does no harm. */
const modifierOf = (word: number): Register => word & 31;

export function loadDestination(asm: Assembler, destination: Register, { bytes }: Instruction): void {
  const word = wordAt(bytes);
  asm.move(destination, pointerOf(word));
  if (word & AUTHENTICATES) asm.word(STRIP_SIGNATURE | destination);
}

/** A direct call sets the link register before the call that it stands for has read it. */
export function canStandFor({ bytes, flow }: Instruction): boolean {
  const word = wordAt(bytes);
  return flow === "call" || (pointerOf(word) !== LR && modifierOf(word) !== LR);
}

/** What is only ever reached directly has no landing pad, and only `ret` does without one. */
export function emitFarJump(buffer: CodeBuffer, address: number): void {
  const asm = new Assembler(buffer);
  loadOwn(asm, X16, address);
  asm.ret(X16);
}

/** Go's code has to be interrupted at its own addresses. The processor waits where a return was mispredicted. */
export function emitSlowJump(buffer: CodeBuffer, address: number, live: () => RegisterSet): void {
  const asm = new Assembler(buffer);
  const spare = [X27, X16, X17].find((register) => !live().has(register));
  if (spare === undefined) return asm.jmp(address);
  loadOwn(asm, spare, address);
  asm.ret(spare);
}

/** Sets the link register as the original does, and jumps. `divert` goes somewhere else than that. */
export function emitCall(
  buffer: CodeBuffer,
  call: Instruction,
  live: () => RegisterSet,
  divert?: () => void,
): void {
  const asm = new Assembler(buffer);
  if (!divert && call.target === null) return emitIndirectCall(asm, call, live);
  loadOwn(asm, LR, call.end);
  if (divert || call.target === null) divert?.();
  else if (buffer.isWithin(asm.reach, call.target)) asm.jmp(call.target);
  else emitFarJump(buffer, call.target);
}

function emitIndirectCall(asm: Assembler, call: Instruction, live: () => RegisterSet): void {
  const word = wordAt(call.bytes);
  if (modifierOf(word) === LR) throw new PatchError(`\`${call.toString()}\` cannot be moved`);
  // A file's new code may be guarded like the rest. From there, only a jump by x16 or x17 may land on `bti c`.
  const isGuarded = asm.buffer.window.linkage !== undefined;
  let pointer = pointerOf(word);
  if (pointer === LR || (isGuarded && pointer !== X16 && pointer !== X17)) {
    const spares = [X16, X17].filter((register) => register !== modifierOf(word));
    const dead = spares.find((register) => !live().has(register));
    // The function in a thread-local descriptor keeps both, so its caller may have values in them.
    if (dead === undefined && pointer !== LR && !(word & AUTHENTICATES)) {
      loadOwn(asm, LR, call.end);
      return asm.ret(pointer);
    }
    asm.move(dead ?? spares[0], pointer);
    pointer = dead ?? spares[0];
  }
  loadOwn(asm, LR, call.end);
  asm.word((word & ~LINKS & ~(31 << 5)) | (pointer << 5));
}
