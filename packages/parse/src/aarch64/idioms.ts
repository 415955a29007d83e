import type { Instruction, Register } from "@bpatch/instruction";
import type { Idioms } from "../idioms.js";
import type { CodeBytes } from "../image/code-bytes.js";
import type { Image } from "../image/image.js";
import { type PairForms, Pairs } from "../risc/pairs.js";
import { addressLoadedBy, slotBefore } from "../risc/slots.js";
import { bits, matches, searchOfWords, WORD, wordOf } from "../risc/words.js";
import { addressMadeBy, isAdr, isAdrp, PAGE } from "./patterns.js";
import { veneerTarget } from "./veneers.js";

/** The pieces of one constant are looked for this many bytes back. */
const PIECES_REACH = 32 * WORD;
/** movk xN, 0, lsl 48 */
const LAST_PIECE = 0xf2e00000;

/** `adrp x0, symbol`, and then `add x0, x0, :lo12:symbol` or `ldr x1, [x0, :lo12:symbol]`. */
const forms: PairForms = {
  upperOf: (word, address) => (isAdrp(word) ? addressMadeBy(word, address) : NaN),
  destinationOf: (word) => bits(word, 0, 5),
  lowerOf(word) {
    if (matches(word, 0xffc00000, 0x91000000)) return bits(word, 10, 12);
    if (!matches(word, 0x3b000000, 0x39000000)) return NaN;
    const movesWholeVector = matches(word, 0x04800000, 0x04800000);
    return bits(word, 10, 12) << (movesWholeVector ? 4 : bits(word, 30, 2));
  },
  baseOf: (word) => bits(word, 5, 5),
  lowerLimit: PAGE,
};

/** The large code model writes out an address with a `mov` and three `movk`. This is the value after one of those. */
function valueWrittenOut(code: CodeBytes, last: Instruction, register: Register): number | null {
  let value = 0;
  for (
    let each = last;
    each.flow === "next" && last.address - each.address < PIECES_REACH;
    each = code.decode(each.address - WORD)
  ) {
    if (!each.writes.has(register)) continue;
    const word = wordOf(each);
    if (!matches(word, 0xdf800000, 0xd2800000)) break;
    value += bits(word, 5, 16) * 2 ** (16 * bits(word, 21, 2));
    if (each.mnemonic !== "movk") return Number.isSafeInteger(value) ? value : null;
  }
  return null;
}

/**
 * Compilers keep these three together:
 *
 *     ldrb w1, [table, index]            adr  x2, base
 *     adr  x2, base               or     ldrb w1, [table, index]
 *     add  x1, x2, w1, sxtb 2            add  x2, x2, x1, lsl 2
 */
function takesTableBase(code: CodeBytes, address: number): boolean {
  const word = (index: number) => code.int32At(address + WORD * index);
  const loadsEntry = (index: number) => matches(word(index), 0x3f200c00, 0x38200800);
  const addsToBase = (index: number) =>
    matches(word(index), 0xff0003e0, 0x8b000000 | (bits(word(0), 0, 5) << 5));
  return isAdr(word(0)) && ((loadsEntry(-1) && addsToBase(1)) || (loadsEntry(1) && addsToBase(2)));
}

export function idiomsOf(image: Image): Idioms {
  const { code, hasAbsoluteAddresses } = image;
  const pairs = new Pairs(image, forms);
  const writtenOutBy = (word: number, address: number) =>
    (matches(word, 0xffffffe0, LAST_PIECE) &&
      valueWrittenOut(code, code.decode(address), bits(word, 0, 5))) ||
    NaN;
  const searchWrittenOut = searchOfWords(writtenOutBy).long;
  return {
    namedBy: (address) =>
      pairs.namedBy(address) || (hasAbsoluteAddresses && writtenOutBy(code.int32At(address), address)) || 0,
    search(...query) {
      pairs.search(...query);
      if (hasAbsoluteAddresses) searchWrittenOut(...query);
    },
    slotOf: (address) => slotBefore(image, address),
    resultOf: (instruction, register) =>
      addressLoadedBy(image, instruction, register) ?? valueWrittenOut(code, instruction, register),
    veneerTarget: (address) => veneerTarget(image, address),
    takesTableBase: (address) => takesTableBase(code, address),
  };
}
