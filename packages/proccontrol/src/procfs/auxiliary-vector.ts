import { readFileSync } from "node:fs";
import { codeOf, ProcessError } from "../error.js";
import { numberAt } from "../words.js";

/** What the kernel told a program about itself at exec. An address is zero if there is no such thing. */
export interface AuxiliaryVector {
  readonly programHeaders: number;
  readonly interpreterBase: number;
  readonly entry: number;
  readonly vdso: number;
}

const AT_PHDR = 3;
const AT_BASE = 7;
const AT_ENTRY = 9;
const AT_SYSINFO_EHDR = 33;

export function readAuxiliaryVector(folder: string, wordSize: number): AuxiliaryVector {
  let bytes;
  try {
    bytes = readFileSync(`${folder}/auxv`);
  } catch (error) {
    throw new ProcessError(codeOf(error), `cannot read ${folder}/auxv: the process has ended`);
  }
  const values = new Map<number, number>();
  for (let at = 0; at + 2 * wordSize <= bytes.length; at += 2 * wordSize) {
    values.set(bytes.readUInt32LE(at), numberAt(bytes, at + wordSize, wordSize));
  }
  const value = (type: number) => values.get(type) ?? 0;
  return {
    programHeaders: value(AT_PHDR),
    interpreterBase: value(AT_BASE),
    entry: value(AT_ENTRY),
    vdso: value(AT_SYSINFO_EHDR),
  };
}
