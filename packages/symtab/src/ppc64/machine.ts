import { wordsOf } from "../bytes/words.js";
import type { Machine, Stub } from "../elf/machines.js";
import type { Symtab } from "../symtab.js";
import { longDoubleFormat } from "./attributes.js";

const SAVE_TOC = 0xf8410018; // std r2, 24(r1)
const NOP = 0x60000000;
const [MTCTR_R12, BCTR, BCTRL, BLR] = [0x7d8903a6, 0x4e800420, 0x4e800421, 0x4e800020];
/** `ld r0, 0(r3)` or `ld r11, 0(r3)`; then `ld r12, 8(r3)` */
const [LOADS_OF_MODULE, LOAD_OF_OFFSET] = [[0xe8030000, 0xe9630000], 0xe9830008];
/** mflr r12; bcl 20, 31, next; next: mflr r11; mtlr r12 */
const PC_INTO_R11 = [0x7d8802a6, 0x429f0005, 0x7d6802a6, 0x7d8803a6];
const ADDIS_R12 = 0x3d800000;
const LD_R12 = 0xe9800000;
const [PLD_PREFIX, PLD_R12] = [0x04100000, 0xe5800000];
const TOC_BIAS = 0x8000;
const DT_PPC64_GLINK = 0x70000000;
/** The dynamic section points this far before the first of the branches to the lazy binder. */
const GLINK_BIAS = 32;

const signed16 = (word: number) => (word << 16) >> 16;

/**
 * The linker puts call stubs among the code. Each loads r12 from its slot and jumps there:
 *
 *     [std r2, 24(r1)]  [addis r12, r2, high]  ld r12, low(r12 or r2)  mtctr r12  bctr
 *
 * For a caller that keeps no TOC, it goes by the program counter, with `pld` or by way of r11. The stub for
 * `__tls_get_addr_opt` first tries a short cut, and may then make a call rather than a jump.
 */
function decode(bytes: Uint8Array, address: number, toc: number | null): Stub | null {
  const words = wordsOf(bytes, true);
  let at = 0;
  const take = (...run: number[]) =>
    run.every((word, index) => words[at + index] === word) && (at += run.length) > 0;
  const has = (opcode: number, mask: number) => (words[at] & mask) >>> 0 === opcode;

  const isForTls = LOADS_OF_MODULE.includes(words[0]) && words[1] === LOAD_OF_OFFSET;
  const startsLoad = (word: number) =>
    word === SAVE_TOC ||
    word === PC_INTO_R11[0] ||
    word >>> 18 === PLD_PREFIX >>> 18 ||
    word >>> 16 === (ADDIS_R12 >>> 16) + 2 ||
    word >>> 16 === (LD_R12 >>> 16) + 2;
  if (isForTls) at = words.findIndex(startsLoad);
  const savesToc = take(SAVE_TOC);
  let slot: number;
  if ((address + 4 * at) % 8 !== 0) take(NOP);
  if (has(PLD_PREFIX, 0xfffc0000) && words[at + 1] >>> 16 === PLD_R12 >>> 16) {
    slot = address + 4 * at + ((words[at] << 14) >> 14) * 0x10000 + (words[at + 1] & 0xffff);
    at += 2;
  } else {
    const isByPc = take(...PC_INTO_R11);
    let base = isByPc ? 11 : 2;
    slot = isByPc ? address + 4 * (at - 2) : (toc ?? NaN);
    if (has(ADDIS_R12 + (base << 16), 0xffff0000))
      [base, slot] = [12, slot + signed16(words[at++]) * 0x10000];
    if (!has(LD_R12 + (base << 16), 0xffff0003)) return null;
    slot += signed16(words[at++]);
  }
  if (Number.isNaN(slot) || !take(MTCTR_R12)) return null;
  const last = words[at] === BCTR ? at : isForTls && words[at] === BCTRL ? words.indexOf(BLR, at) : -1;
  return last < 0 ? null : { slot, size: 4 * (last + 1), isCertain: savesToc };
}

/** The code that binds lazily: a distance, the binder's caller, and a branch to that for each slot. */
function binder(file: Symtab): { address: bigint; offset: number; size: number }[] {
  const value = file.dynamicEntries.find(({ tag }) => tag === DT_PPC64_GLINK)?.value;
  const branches = Number(value ?? 0) + GLINK_BIAS;
  const section = value === undefined ? null : file.sectionAt(branches);
  const [branch] = wordsOf(file.bytesAt(branches, 4), true);
  if (!section || branch >>> 26 !== 18) return [];
  // GNU ld makes it the end of .text, and lld a section.
  const start = Math.max(branches + ((branch << 6) >> 6) - 8, Number(section.address));
  const within = start - Number(section.address);
  return [{ address: BigInt(start), offset: section.offset + within, size: section.size - within }];
}

function globalPointer(file: Symtab): number | null {
  const got = file.findSection(".got");
  if (got) return Number(got.address) + TOC_BIAS;
  // The entry point starts by working it out: addis r2, r12, high; addi r2, r2, low; or else with lis.
  const [high, low] = wordsOf(file.bytesAt(file.entry, 8), true);
  const origin = high >>> 16 === 0x3c4c ? Number(file.entry) : high >>> 16 === 0x3c40 ? 0 : null;
  return origin === null || low >>> 16 !== 0x3842 ? null : origin + signed16(high) * 0x10000 + signed16(low);
}

export const ppc64: Machine = {
  name: "ppc64",
  // prettier-ignore
  relocationKinds: {
    0: "none", 19: "copy", 20: "global-data", 21: "jump-slot", 22: "relative", 38: "absolute",
    68: "tls-module", 73: "tls-thread-offset", 78: "tls-offset", 248: "irelative",
  },
  stubs: { alignment: 4, maxSize: 160, decode, areAmongCode: true, binder },
  globalPointer,
  longDoubleFormat,
  localEntryOffset(other) {
    const code = other >> 5;
    return code < 2 || code === 7 ? 0 : 1 << code;
  },
};
