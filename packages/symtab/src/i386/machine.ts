import { DynamicTag } from "../elf/constants.js";
import type { Machine, Stub } from "../elf/machines.js";
import type { Symtab } from "../symtab.js";

const ENDBR32 = 0xfb1e0ff3;
const JMP_THROUGH_ADDRESS = 0x25ff;
const JMP_THROUGH_EBX = 0xa3ff;
const TWO_BYTE_NOP = 0x9066;
const PUSH_IMMEDIATE = 0x68;

/** A stub is `[endbr32] jmp [slot]`, or `jmp [ebx + distance]` where the caller has put the GOT's address in ebx. */
function decode(bytes: Uint8Array, _: number, globalPointer: number | null): Stub | null {
  const padded = Buffer.alloc(16);
  padded.set(bytes);
  const at = padded.readUInt32LE(0) === ENDBR32 ? 4 : 0;
  const opcode = padded.readUInt16LE(at);
  const base = opcode === JMP_THROUGH_ADDRESS ? 0 : opcode === JMP_THROUGH_EBX ? globalPointer : null;
  if (base === null) return null;
  const isLazy = at === 0 && padded[6] === PUSH_IMMEDIATE;
  return {
    slot: (base + padded.readInt32LE(at + 2)) >>> 0,
    size: isLazy || at > 0 ? 16 : 8,
    isCertain: isLazy || (at === 0 && padded.readUInt16LE(6) === TWO_BYTE_NOP),
  };
}

function globalPointer(file: Symtab): number | null {
  const address =
    file.dynamicEntries.find(({ tag }) => tag === DynamicTag.pltGot)?.value ??
    (file.findSection(".got.plt") ?? file.findSection(".got"))?.address;
  return address === undefined ? null : Number(address);
}

export const i386: Machine = {
  name: "i386",
  // prettier-ignore
  relocationKinds: {
    0: "none", 1: "absolute", 5: "copy", 6: "global-data", 7: "jump-slot", 8: "relative",
    14: "tls-thread-offset", 35: "tls-module", 36: "tls-offset", 41: "tls-descriptor", 42: "irelative",
  },
  stubs: { alignment: 8, maxSize: 16, decode },
  globalPointer,
};
