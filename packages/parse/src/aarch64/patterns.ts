import { aarch64, type Instruction } from "@bpatch/instruction";
import type { CodeBytes } from "../image/code-bytes.js";
import { int32At } from "../image/fields.js";
import { bits, matches, signedBits, WORD, wordOf } from "../risc/words.js";

export const PAGE = 4096;
/** Most linkers fill with zeros or no-ops. These are lld's filler, and what V8 puts between its built-in functions. */
const [LLD_FILLER, V8_FILLER] = [0xd4d4d4d4 | 0, 0xcccccccc | 0];
const [DSB_SY, ISB, SB] = [0xd5033f9f | 0, 0xd5033fdf | 0, 0xd50330ff | 0];

export const isAdr = (word: number): boolean => matches(word, 0x9f000000, 0x10000000);
export const isAdrp = (word: number): boolean => matches(word, 0x9f000000, 0x90000000);

/** The result of `adr` or `adrp`, or NaN for any other instruction. */
export function addressMadeBy(word: number, address: number): number {
  if (!matches(word, 0x1f000000, 0x10000000)) return NaN;
  const distance = 4 * signedBits(word, 5, 19) + bits(word, 29, 2);
  return word < 0 ? address - (address % PAGE) + distance * PAGE : address + distance;
}

/** Where a direct branch goes or what `adr` names, or NaN. */
export function targetOf(word: number, address: number): number {
  if (matches(word, 0x7c000000, 0x14000000)) return address + WORD * signedBits(word, 0, 26);
  // b.cond; cbz and cbnz
  if (matches(word, 0xff000000, 0x54000000) || matches(word, 0x7e000000, 0x34000000))
    return address + WORD * signedBits(word, 5, 19);
  if (matches(word, 0x7e000000, 0x36000000)) return address + WORD * signedBits(word, 5, 14);
  return isAdr(word) ? addressMadeBy(word, address) : NaN;
}

/** With `-mharden-sls`, `dsb sy; isb` or `sb` follows each return and indirect jump, only to stop speculation. */
function isSpeculationBarrier(code: CodeBytes, address: number, word: number): boolean {
  const first = word === ISB && code.int32At(address - WORD) === DSB_SY ? address - WORD : address;
  if (first === address && word !== DSB_SY && word !== SB) return false;
  return matches(code.int32At(first - WORD), 0xfebf0000, 0xd61f0000);
}

export function fillerAt(code: CodeBytes, address: number): number {
  const word = code.int32At(address);
  const isFiller =
    word === 0 || word === LLD_FILLER || word === V8_FILLER || isSpeculationBarrier(code, address, word);
  return isFiller && code.isCode(address) ? WORD : 0;
}

export function isImplausible(instruction: Instruction): boolean {
  const word = wordOf(instruction);
  // Small constants and the upper halves of addresses decode as `udf`. Go ends functions with `udf 0`.
  const isSmallNumber = word !== 0 && word >>> 16 === 0;
  const callsHypervisorOrMonitor = matches(word, 0xffe0001e, 0xd4000002);
  const isUnknown = instruction.writes.includes(aarch64.registers.general);
  return isSmallNumber || callsHypervisorOrMonitor || isUnknown;
}

export function isPrologue(bytes: Uint8Array): boolean {
  const word = int32At(bytes, 0);
  return (
    matches(word, 0xffffffbf, 0xd503233f) || // paciasp, pacibsp
    matches(word, 0xffffffff, 0xd503245f) || // bti c
    matches(word, 0xffe003e0, 0xa9a003e0) || // stp xN, xM, [sp, -size]!
    matches(word, 0xfff00fff, 0xf8100ffe) || // str x30, [sp, -size]!
    matches(word, 0xff8003ff, 0xd10003ff) // sub sp, sp, size
  );
}
