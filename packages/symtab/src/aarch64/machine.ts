import { wordsOf } from "../bytes/words.js";
import type { Machine, Stub } from "../elf/machines.js";

const BTI_C = 0xd503245f;
const AUTIA1716 = 0xd503219f;
const BR_X17 = 0xd61f0220;
const NOP = 0xd503201f;
const PAGE = 4096;

/** A stub is `[bti c] adrp x16, slot; ldr x17, [x16, low]; add x16, x16, low; [autia1716] br x17 [nop]`. */
function decode(bytes: Uint8Array, address: number): Stub | null {
  const words = wordsOf(bytes, true);
  const first = words[0] === BTI_C ? 1 : 0;
  const [adrp, load] = [words[first], words[first + 1]];
  if ((adrp & 0x9f00001f) >>> 0 !== 0x90000010 || (load & 0xffc003ff) >>> 0 !== 0xf9400211) return null;
  let last = words[first + 3] === AUTIA1716 ? first + 4 : first + 3;
  if (words[last] !== BR_X17) return null;
  if (last === 4 && words[5] === NOP) last++;
  const pages = (((adrp << 8) >> 13) << 2) | ((adrp >> 29) & 3);
  const page = (Math.floor((address + 4 * first) / PAGE) + pages) * PAGE;
  return { slot: page + 8 * ((load >> 10) & 0xfff), size: 4 * (last + 1), isCertain: true };
}

export const aarch64: Machine = {
  name: "aarch64",
  // prettier-ignore
  relocationKinds: {
    0: "none", 257: "absolute", 1024: "copy", 1025: "global-data", 1026: "jump-slot", 1027: "relative",
    1028: "tls-module", 1029: "tls-offset", 1030: "tls-thread-offset", 1031: "tls-descriptor", 1032: "irelative",
  },
  stubs: { alignment: 8, maxSize: 24, decode },
  hasMappingSymbols: true,
  omitsThreadLocalLocations: true,
};
