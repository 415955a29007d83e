// Which machine a program is for, and whether this host can trace it.
import { closeSync, constants, openSync, readSync } from "node:fs";
import { type Architecture, traceableArchitectures } from "../architecture.js";

/** From an ELF header. */
export interface ProgramKind {
  readonly machine: number;
  readonly wordSize: number;
  readonly isLittleEndian: boolean;
}

const HEADER_SIZE = 20;
const MACHINE_OFFSET = 18;
const CLASS_32 = 1;
const LITTLE_ENDIAN = 1;

/** Null if the bytes are no ELF header. */
export function parseProgramKind(bytes: Uint8Array): ProgramKind | null {
  const header = Buffer.from(bytes);
  if (header.length < HEADER_SIZE || header.toString("latin1", 0, 4) !== "\x7fELF") return null;
  const isLittleEndian = header[5] === LITTLE_ENDIAN;
  const machine = isLittleEndian ? header.readUInt16LE(MACHINE_OFFSET) : header.readUInt16BE(MACHINE_OFFSET);
  return { machine, wordSize: header[4] === CLASS_32 ? 4 : 8, isLittleEndian };
}

/** Null if the file is not ELF, or cannot be read. */
export function readProgramKind(path: string): ProgramKind | null {
  let descriptor;
  try {
    descriptor = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
    const header = new Uint8Array(HEADER_SIZE);
    return parseProgramKind(header.subarray(0, readSync(descriptor, header)));
  } catch {
    return null;
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
}

/** As in "a program for ...". */
export function describeKind({ machine, wordSize, isLittleEndian }: ProgramKind): string {
  // prettier-ignore
  const names: Partial<Record<number, string>> = {
    2: "SPARC", 3: "IA-32", 8: "MIPS", 18: "SPARC", 20: "PowerPC", 21: "POWER", 22: "S/390", 40: "ARM", 41: "Alpha",
    43: "SPARC", 50: "IA-64", 62: wordSize === 4 ? "x32" : "x86-64", 183: "AArch64", 243: "RISC-V", 258: "LoongArch",
    0x9026: "Alpha",
  };
  return `${names[machine] ?? `ELF machine ${machine}`} (${8 * wordSize}-bit${isLittleEndian ? "" : ", big-endian"})`;
}

export const architectureOf = ({
  machine,
  wordSize,
  isLittleEndian,
}: ProgramKind): Architecture | undefined =>
  traceableArchitectures().find(
    (each) => each.machine === machine && each.wordSize === wordSize && isLittleEndian,
  );

/** Null if it can be traced here, as far as its kind tells. */
export function whyUntraceable(kind: ProgramKind | null): string | null {
  if (!kind || architectureOf(kind)) return null;
  const host = describeKind({ ...traceableArchitectures()[0], isLittleEndian: true });
  return `it is a program for ${describeKind(kind)}, which cannot be traced on ${host}`;
}
