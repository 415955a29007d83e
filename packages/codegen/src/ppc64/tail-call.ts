import { Label, type SavedRegister } from "../emit/index.js";
import type { Assembler } from "./assembler.js";

/** A linker's stub may change r0, r12, the count register and the first condition field. */
const [R0, SP, TOC, R12, R31] = [0, 1, 2, 12, 31];
const DWARF_LR = 65;
const XORIS = 0x6c000000;
const INDEXED = { ldx: 21, stdx: 149, stdux: 181 };

/** The parts of a frame's header. */
const BACK_CHAIN = 0;
const LINK_SLOT = 16;
export const TOC_SLOT = 24;
const HEADER_BYTES = 32;
/** `ld r2, 24(r1)`, which follows every call that may change the TOC pointer. */
export const RESTORE_TOC = 0xe8410018;

/** A caller's arguments are taken to end within this much of its frame. */
const MOST_COPIED_BYTES = 0x7fe0;
/** What is kept between the caller's frame and its copy. */
const KEPT = { base: -8, toc: -16, bytes: 16 };

const unsigned = (operator: "<" | "<=" | "!=") => ({ operator, isSigned: false, when: true });

/**
 * Goes to a function's global entry as if the caller had called it there. Gives the most stack that it borrows.
 *
 * A caller in the same file does not restore r2, and a function in another file leaves its own there. That one is
 * called instead, on a copy of the caller's frame, so that it finds its arguments on the stack.
 */
export function tailCall(asm: Assembler, target: number, sharesToc: boolean): number {
  const restoring = new Label();
  if (!sharesToc) {
    asm.readSpecial(R12, "lr");
    asm.load(R12, { base: R12, offset: 0 }, 4);
    asm.registers(XORIS | (RESTORE_TOC >>> 16), R12, R12);
    asm.branchOn(unsigned("!="), R12, BigInt(RESTORE_TOC & 0xffff), restoring);
  }
  asm.loadAddress(R12, target, () => R0);
  // Go counts on it.
  asm.constant(R0, 0n);
  if (asm.reaches(target)) asm.jmp(target);
  else {
    asm.writeSpecial("ctr", R12);
    asm.plain("bctr");
  }
  if (sharesToc) return 0;
  asm.buffer.bind(restoring);
  callOnCopy(asm, target);
  return MOST_COPIED_BYTES + KEPT.bytes;
}

function callOnCopy(asm: Assembler, target: number): void {
  const { buffer } = asm;
  const at = (offset: number) => ({ base: SP, offset });
  const link: SavedRegister = { register: DWARF_LR, offset: LINK_SLOT };
  asm.readSpecial(R0, "lr");
  asm.store(R0, at(LINK_SLOT), 8);
  asm.store(R31, at(KEPT.base), 8);
  asm.store(TOC, at(KEPT.toc), 8);
  asm.move(R31, SP);
  const saved = [link, { register: R31, offset: KEPT.base }, { register: TOC, offset: KEPT.toc }];
  buffer.describeFrame({ base: R31, distance: 0, saved });
  copyFrame(asm);

  asm.store(TOC, at(TOC_SLOT), 8);
  asm.loadAddress(R12, target, () => R0);
  asm.writeSpecial("ctr", R12);
  asm.plain("bctrl");
  asm.word(RESTORE_TOC);

  asm.move(SP, R31);
  asm.load(R31, at(KEPT.base), 8);
  buffer.describeFrame({ base: SP, distance: 0, saved: [link] });
  asm.load(R0, at(LINK_SLOT), 8);
  asm.writeSpecial("lr", R0);
  buffer.describeFrame(null);
  asm.ret();
}

/** Pushes a frame with the contents of the one at r31. */
function copyFrame(asm: Assembler): void {
  const [bounded, done] = [new Label(), new Label()];
  const left = R12;
  asm.load(left, { base: SP, offset: BACK_CHAIN }, 8);
  asm.binary("-", false, left, left, SP);
  asm.branchOn(unsigned("<="), left, BigInt(MOST_COPIED_BYTES), bounded);
  asm.constant(left, BigInt(MOST_COPIED_BYTES));
  asm.buffer.bind(bounded);
  asm.constant(R0, BigInt(-KEPT.bytes));
  asm.binary("-", false, R0, R0, left);
  asm.extended(INDEXED.stdux, SP, SP, R0);

  const again = asm.buffer.bind();
  asm.branchOn(unsigned("<="), left, BigInt(HEADER_BYTES), done);
  asm.addImmediate(left, left, -8);
  asm.extended(INDEXED.ldx, R0, R31, left);
  asm.extended(INDEXED.stdx, R0, SP, left);
  asm.jmp(again);
  asm.buffer.bind(done);
}
