import type { DwarfFile } from "./file.js";
import type { Unit } from "./unit.js";

/** More places than this, and it is quicker to read a unit than to look for each in it. */
const MAX_PATTERNS = 16;

function encode(value: number | bigint, size: number, littleEndian: boolean): Buffer {
  const bytes = Buffer.alloc(8);
  bytes.writeBigUInt64LE(BigInt.asUintN(64, BigInt(value)));
  return littleEndian ? bytes.subarray(0, size) : bytes.subarray(0, size).reverse();
}

const holdsAny = (unit: Unit, patterns: readonly Buffer[]) =>
  patterns.some((pattern) => unit.reader.bytes.includes(pattern)) || unit.abbreviations.isIndirect;

/** A quick test that no unit which uses a name fails. It searches bytes, and decodes no entry. */
export function mentionsName(file: DwarfFile, name: string): (unit: Unit) => boolean {
  const text = Buffer.from(`${name}\0`);
  const strings = file.findSection("str")?.bytes;
  const patterns: Buffer[] = [text];
  for (let at = strings?.indexOf(text) ?? -1; strings && at >= 0; at = strings.indexOf(text, at + 1)) {
    if (patterns.push(encode(at, 4, file.symtab.littleEndian)) > MAX_PATTERNS) return () => true;
  }
  return (unit) => unit.file !== file || holdsAny(unit, patterns);
}

/** The same for a variable's address. */
export function mentionsAddress(address: bigint): (unit: Unit) => boolean {
  return (unit) => holdsAny(unit, [encode(address, unit.reader.addressSize, unit.reader.littleEndian)]);
}
