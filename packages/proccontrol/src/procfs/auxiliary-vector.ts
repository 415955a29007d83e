import { readFileSync } from "node:fs";
import { codeOf, ProcessError } from "../error.js";
import { wordAt } from "../words.js";

/** What the kernel told a program about itself at exec. An address is zero if there is no such thing. */
export interface AuxiliaryVector {
  readonly programHeaders: number;
  readonly interpreterBase: number;
  readonly entry: number;
  readonly vdso: number;
  /** The processor's features: `AT_HWCAP` and the three words that continue it. */
  readonly capabilities: readonly bigint[];
}

const AT_PHDR = 3;
const AT_BASE = 7;
const AT_ENTRY = 9;
const AT_SYSINFO_EHDR = 33;
const AT_HWCAPS = [16, 26, 29, 30];

export function readAuxiliaryVector(folder: string, wordSize: number): AuxiliaryVector {
  let bytes;
  try {
    bytes = readFileSync(`${folder}/auxv`);
  } catch (error) {
    throw new ProcessError(codeOf(error), `cannot read ${folder}/auxv: the process has ended`);
  }
  const values = new Map<number, bigint>();
  for (let at = 0; at + 2 * wordSize <= bytes.length; at += 2 * wordSize) {
    values.set(bytes.readUInt32LE(at), wordAt(bytes, at + wordSize, wordSize));
  }
  const value = (type: number) => Number(values.get(type) ?? 0);
  return {
    programHeaders: value(AT_PHDR),
    interpreterBase: value(AT_BASE),
    entry: value(AT_ENTRY),
    vdso: value(AT_SYSINFO_EHDR),
    capabilities: AT_HWCAPS.map((type) => values.get(type) ?? 0n),
  };
}
