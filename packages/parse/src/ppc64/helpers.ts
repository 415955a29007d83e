import type { Helper } from "../idioms.js";
import type { CodeBytes } from "../image/code-bytes.js";
import { matches, WORD } from "../risc/words.js";
import { immediateOf, opcodeOf, ra, rt, STACK_POINTER, Word } from "./fields.js";

/** std r0, 16(r1); ld r0, 16(r1); mtlr r0 */
const RETURN_ADDRESS_MOVES = [0xf8010010 | 0, 0xe8010010 | 0, 0x7c0803a6];
/** lfd, stfd, ld and std */
const MOVES = [50, 54, 58, 62];
const LAST_REGISTER = 31;

/** The register that the instructions at an address move to or from its place in a save area, and their length. */
function moveAt(code: CodeBytes, address: number): { register: number; length: number } | null {
  const word = code.int32At(address);
  const isInPlace = (register: number, size: number) =>
    immediateOf(word) === -size * (LAST_REGISTER + 1 - register);
  if (MOVES.includes(opcodeOf(word)) && (ra(word) === STACK_POINTER || ra(word) === 12))
    return isInPlace(rt(word), 8) ? { register: rt(word), length: WORD } : null;
  // li r12, distance; then lvx or stvx vN, r12, r0
  const next = matches(word, 0xffff0000, 0x39800000) ? code.int32At(address + WORD) : 0;
  return matches(next, 0xfc1ffeff, 0x7c0c00ce) && isInPlace(rt(next), 16)
    ? { register: rt(next), length: 2 * WORD }
    : null;
}

/**
 * Code built for size calls `_savegpr0_14`, `_restfpr_31` and their like, which the linker supplies. Each moves
 * the registers from one number up to 31, and perhaps the return address. They are known by that, not by name.
 */
export function helperAt(code: CodeBytes, start: number): Helper | null {
  let latest: number | null = null;
  let at = start;
  while (code.int32At(at) !== Word.blr) {
    const move = moveAt(code, at);
    if (
      move
        ? latest !== null && move.register !== latest + 1
        : !RETURN_ADDRESS_MOVES.includes(code.int32At(at))
    )
      return null;
    latest = move?.register ?? latest;
    at += move?.length ?? WORD;
  }
  if (latest !== LAST_REGISTER) return null;
  const { reads, overwrites } = code.registerUse(start, at + WORD);
  return { reads, writes: overwrites, readsPc: false, end: at + WORD };
}
