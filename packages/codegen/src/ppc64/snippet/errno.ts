import {
  add,
  constant,
  errnoOffsetBy,
  type Sum,
  THREAD_POINTER,
  type Walk,
} from "../../risc/snippet/errno.js";

const [R3, ENTRY_REGISTER, THREAD_REGISTER] = [3, 12, 13];
const [PREFIX, ADDI, ADDIS, EXTENDED, PLD, LD] = [1, 14, 15, 31, 57, 58];
const ADD = 266 << 1;
const [NOP, BLR] = [0x60000000, 0x4e800020];

/** As a base, r0 stands for zero. */
function baseOf({ values }: Walk, word: number): Sum {
  const base = (word >> 16) & 31;
  return base === 0 ? constant(0) : values[base];
}

/** What an instruction leaves in its first register. False for one that such a function has no use for. */
function resultOf(walk: Walk): Sum | false {
  const { word, values } = walk;
  const [opcode, base, low] = [word >>> 26, baseOf(walk, word), (word << 16) >> 16];
  if (opcode === ADDI) return add(base, constant(low));
  if (opcode === ADDIS) return add(base, constant(low * 0x10000));
  if (opcode === LD && (word & 3) === 0) return walk.load(add(base, constant(low)));
  const isAdd = opcode === EXTENDED && (word & 0x7ff) === ADD;
  return isAdd && add(values[(word >> 16) & 31], values[(word >> 11) & 31]);
}

/** The same for POWER10's `paddi` and `pld`. */
function prefixedResultOf(walk: Walk, suffix: number): Sum | false {
  const { word, address } = walk;
  const base = word & (1 << 20) ? constant(address) : baseOf(walk, suffix);
  const sum = add(base, constant(((word << 14) >> 14) * 0x10000 + (suffix & 0xffff)));
  return suffix >>> 26 === ADDI ? sum : suffix >>> 26 === PLD && walk.load(sum);
}

export const errnoOffset = errnoOffsetBy({
  start: (entry) =>
    Object.assign([], { [ENTRY_REGISTER]: constant(entry), [THREAD_REGISTER]: THREAD_POINTER }),
  returnWord: BLR,
  resultRegister: R3,
  run(walk) {
    if (walk.word === NOP) return true;
    const suffix = walk.word >>> 26 === PREFIX ? walk.suffix() : undefined;
    const result = suffix === undefined ? resultOf(walk) : prefixedResultOf(walk, suffix);
    if (result !== false) walk.values[((suffix ?? walk.word) >> 21) & 31] = result;
    return result !== false;
  },
});
