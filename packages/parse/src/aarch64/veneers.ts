import { compact } from "../image/addresses.js";
import type { Image } from "../image/image.js";
import { bits, matches, WORD } from "../risc/words.js";
import { addressMadeBy, targetOf } from "./patterns.js";

const BTI_C = 0xd503245f | 0;
const BR_X16 = 0xd61f0200 | 0;
const ADR_X17_HERE = 0x10000011;
const ADD_X16_X17 = 0x8b110210 | 0;
const [LOAD_X16_FROM_8, LOAD_X16_FROM_16] = [0x58000050, 0x58000090];

/** The destination of the three forms of long branch that linkers write, or NaN. */
function destinationOf({ code, symtab }: Image, start: number): number {
  const word = (index: number) => code.int32At(start + WORD * index);
  const literal = (index: number) => Number(BigInt.asIntN(64, symtab.pointerAt(start + WORD * index) ?? 0n));
  // adrp x16, target; add x16, x16, low; br x16
  if (
    matches(word(0), 0x9f00001f, 0x90000010) &&
    matches(word(1), 0xffc003ff, 0x91000210) &&
    word(2) === BR_X16
  )
    return addressMadeBy(word(0), start) + bits(word(1), 10, 12);
  // ldr x16, literal; br x16
  if (word(0) === LOAD_X16_FROM_8 && word(1) === BR_X16) return literal(2);
  // ldr x16, literal; adr x17, .; add x16, x16, x17; br x16
  const isRelative =
    word(0) === LOAD_X16_FROM_16 && word(1) === ADR_X17_HERE && word(2) === ADD_X16_X17 && word(3) === BR_X16;
  return isRelative ? start + WORD + literal(4) : NaN;
}

export function veneerTarget(image: Image, address: number): number | null {
  const { code, chart } = image;
  const target = destinationOf(image, address);
  if (!code.isCode(target)) return null;
  // To a function with no landing pad, the way leads on through `bti c; b function` next to it.
  const onwards = code.int32At(target + WORD);
  const isPad = code.int32At(target) === BTI_C && matches(onwards, 0xfc000000, 0x14000000);
  const isLinkers = isPad && !image.symtab.frameAt(target) && chart.symbolsAt(target).every(isLinkersName);
  return compact(isLinkers ? targetOf(onwards, target + WORD) : target);
}

const isLinkersName = ({ name }: { name: string }) => /_bti_veneer$|^__AArch64BTIThunk_/.test(name);
