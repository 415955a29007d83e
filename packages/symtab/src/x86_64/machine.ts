import type { Machine, Stub } from "../elf/machines.js";

const ENDBR64 = 0xfa1e0ff3;
const MOV_R11D = 0xbb41;
const BND = 0xf2;
const JMP_THROUGH_RIP = 0x25ff;
const TWO_BYTE_NOP = 0x9066;
const PUSH_IMMEDIATE = 0x68;

/** Every linker's stub is `[endbr64] [mov r11d, index] [bnd] jmp [rip + slot]`, and then its own filler. */
function decode(bytes: Uint8Array, address: number): Stub | null {
  const padded = Buffer.alloc(20);
  padded.set(bytes);
  let at = padded.readUInt32LE(0) === ENDBR64 ? 4 : 0;
  const numbersItself = padded.readUInt16LE(at) === MOV_R11D;
  if (numbersItself) at += 6;
  if (padded[at] === BND) at++;
  if (padded.readUInt16LE(at) !== JMP_THROUGH_RIP) return null;
  const end = at + 6;
  const isLazy = end === 6 && padded[end] === PUSH_IMMEDIATE;
  return {
    slot: address + end + padded.readInt32LE(at + 2),
    size: isLazy || end > 8 ? 16 : 8,
    isCertain: numbersItself || isLazy || (end === 6 && padded.readUInt16LE(end) === TWO_BYTE_NOP),
  };
}

export const x86_64: Machine = {
  name: "x86_64",
  relocationKinds: {
    0: "none",
    1: "absolute",
    5: "copy",
    6: "global-data",
    7: "jump-slot",
    8: "relative",
    16: "tls-module",
    17: "tls-offset",
    18: "tls-thread-offset",
    36: "tls-descriptor",
    37: "irelative",
  },
  stubs: { alignment: 8, maxSize: 16, decode },
};
