import type { Idioms } from "../idioms.js";
import type { Image } from "../image/image.js";
import { type PairForms, Pairs } from "../risc/pairs.js";
import { addressLoadedBy, slotBefore } from "../risc/slots.js";
import { matches, searchOfWords, WORD } from "../risc/words.js";
import { immediateOf, Op, opcodeOf, ra, rt, TOC, upperImmediateOf } from "./fields.js";
import { helperAt } from "./helpers.js";
import { veneerTarget } from "./veneers.js";

const LAST_PLAIN_MOVE = 55;

function lowerOf(word: number): number {
  const opcode = opcodeOf(word);
  if (opcode === Op.addi || (opcode >= Op.lwz && opcode <= LAST_PLAIN_MOVE)) return immediateOf(word);
  return opcode === Op.ld || opcode === Op.std ? immediateOf(word) & ~3 : NaN;
}

/** `addis r9, r2, symbol@toc@ha` or `lis r9, symbol@ha`, and then `addi r9, r9, …` or `ld r3, …(r9)`. */
function formsFor(toc: number, hasAbsoluteAddresses: boolean): PairForms {
  return {
    upperOf(word) {
      if (opcodeOf(word) !== Op.addis || rt(word) === TOC || rt(word) === 0) return NaN;
      if (ra(word) === TOC) return toc + upperImmediateOf(word);
      return ra(word) === 0 && hasAbsoluteAddresses ? upperImmediateOf(word) : NaN;
    },
    destinationOf: rt,
    lowerOf,
    baseOf: ra,
    lowerLimit: 0x8001,
  };
}

/**
 * A function that uses the TOC starts by working out its address from r12, which holds the function's own.
 * Callers that share the TOC skip that. The symbol says how far; without one, these are the compilers' forms.
 */
function outerPrologueAt({ code, chart }: Image, address: number): number {
  const declared = chart.symbolsAt(address).at(0)?.localEntryOffset;
  if (declared) return declared;
  const [first, second] = [code.int32At(address), code.int32At(address + WORD)];
  // addis r2, r12, high, or lis r2, high; addi r2, r2, low
  const addsParts = (first >>> 16 === 0x3c4c || first >>> 16 === 0x3c40) && second >>> 16 === 0x3842;
  // ld r2, -8(r12); add r2, r2, r12
  const addsDistance = matches(first, 0xffffffff, 0xe84cfff8) && second === 0x7c426214;
  return addsParts || addsDistance ? 2 * WORD : 0;
}

export function idiomsOf(image: Image): Idioms {
  const { code, symtab } = image;
  const toc = symtab.globalPointer === null ? NaN : Number(symtab.globalPointer);
  const pairs = new Pairs(image, formsFor(toc, image.hasAbsoluteAddresses));
  // POWER10's `pla` names an address by itself, but its distance is spread over two words.
  const searchPrefixed = searchOfWords((word, address) =>
    matches(word, 0xfffc0000, 0x06100000) ? code.scan(address).dataAddress : NaN,
  ).long;
  return {
    namedBy(address) {
      const word = code.int32At(address);
      if (ra(word) !== TOC) return pairs.namedBy(address);
      // The linker drops an upper part that is zero.
      return rt(word) === TOC ? 0 : toc + lowerOf(word) || 0;
    },
    search(...query) {
      pairs.search(...query);
      searchPrefixed(...query);
    },
    slotOf: (address) => slotBefore(image, address),
    resultOf: (instruction, register) => addressLoadedBy(image, instruction, register),
    helperAt: (target) => helperAt(code, target),
    fixed: Number.isNaN(toc) ? null : { register: TOC, value: toc },
    veneerTarget: (address) => veneerTarget(image, address),
    outerPrologueAt: (address) => outerPrologueAt(image, address),
  };
}
