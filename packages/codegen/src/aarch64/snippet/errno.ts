import {
  add,
  constant,
  errnoOffsetBy,
  type Sum,
  THREAD_POINTER,
  type Walk,
} from "../../risc/snippet/errno.js";
import { PAGE } from "../assembler.js";

const is = (word: number, mask: number, bits: number) => (word & mask) >>> 0 === bits;

/** What the instruction leaves in its first register. False for one that such a function has no use for. */
function resultOf(walk: Walk): Sum | false {
  const { word, address, values } = walk;
  const [old, left, right] = [0, 5, 16].map((shift) => values[(word >> shift) & 31]);
  const [low12, low16, unit] = [(word >> 10) & 0xfff, (word >> 5) & 0xffff, 2 ** (16 * ((word >> 21) & 3))];
  const immediate = word & (1 << 22) ? low12 * PAGE : low12;
  const pages = ((word << 8) >> 13) * 4 + ((word >> 29) & 3);
  if (is(word, 0xffffffe0, 0xd53bd040)) return THREAD_POINTER; // mrs tpidr_el0
  if (is(word, 0x9f000000, 0x90000000)) return constant(PAGE * (Math.floor(address / PAGE) + pages)); // adrp
  if (is(word, 0xffc00000, 0xf9400000)) return walk.load(add(left, constant(8 * low12))); // ldr
  if (is(word, 0xffe0fc00, 0x8b000000)) return add(left, right);
  if (is(word, 0xff800000, 0x91000000)) return add(left, constant(immediate));
  if (is(word, 0xff800000, 0xd1000000)) return add(left, constant(-immediate));
  if (is(word, 0xff800000, 0xd2800000)) return constant(low16 * unit); // movz
  if (!is(word, 0xff800000, 0xf2800000)) return false;
  return old && add(old, constant((low16 - (Math.floor(old[0] / unit) % 0x10000)) * unit)); // movk
}

export const errnoOffset = errnoOffsetBy({
  start: () => [],
  returnWord: 0xd65f03c0,
  resultRegister: 0,
  run(walk) {
    const { word, values } = walk;
    // Hints such as `bti`, and the pushing and popping of a frame record.
    if (is(word, 0xfffff01f, 0xd503201f) || word === 0xa9bf7bfd || word === 0xa8c17bfd) return true;
    const result = resultOf(walk);
    if (result !== false) values[word & 31] = result;
    return result !== false;
  },
});
