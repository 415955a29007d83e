import { posix } from "node:path";
import type { ByteReader } from "../../bytes/byte-reader.js";
import { At } from "../format/constants.js";
import { readInitialLength, readNumber, skipValue, type Widths } from "../format/forms.js";
import type { Unit } from "../format/unit.js";

const Content = { path: 1, directory: 2 };

export interface LineHeader {
  /** Full paths, by the numbers that rows and entries use. */
  readonly files: readonly string[];
  readonly instructionLength: number;
  readonly startsAsStatement: boolean;
  readonly lineBase: number;
  readonly lineRange: number;
  /** How many operands each standard opcode has, from opcode 1. */
  readonly operandCounts: Uint8Array;
  readonly program: ByteReader;
}

export const joinPath = (directory: string, path: string): string =>
  path.startsWith("/") ? posix.normalize(path) : posix.join(directory, path);

function readEntries(reader: ByteReader, unit: Unit, widths: Widths): { path: string; directory: number }[] {
  const formats = Array.from({ length: reader.u8() }, () => ({
    content: reader.uleb(),
    form: reader.uleb(),
  }));
  const count = reader.uleb();
  if (count > reader.remaining) reader.fail("the table lists more files than it has room for");
  return Array.from({ length: count }, () => {
    const entry = { path: "", directory: 0 };
    for (const { content, form } of formats) {
      if (content === Content.path) entry.path = unit.readString(reader, form, widths);
      else if (content === Content.directory) entry.directory = readNumber(reader, form, widths);
      else skipValue(reader, form, widths);
    }
    return entry;
  });
}

function readFiles(reader: ByteReader, unit: Unit, widths: Widths): string[] {
  const home = unit.root.string(At.directory) ?? "";
  if (widths.version === 5) {
    const listed = readEntries(reader, unit, widths).map(({ path }) => path);
    const directories = listed.map((path, at) => (at === 0 ? path : joinPath(listed[0], path)));
    return readEntries(reader, unit, widths).map(({ path, directory }) =>
      joinPath(directories[directory] ?? home, path),
    );
  }
  const directories = [home];
  for (let path = reader.cString(); path; path = reader.cString()) directories.push(joinPath(home, path));
  const files = [joinPath(home, unit.root.string(At.name) ?? "")];
  for (let path = reader.cString(); path; path = reader.cString()) {
    files.push(joinPath(directories[reader.uleb()] ?? home, path));
    reader.skipLeb().skipLeb();
  }
  return files;
}

/** Null if the unit has no line table. */
export function readLineHeader(unit: Unit): LineHeader | null {
  const offset = unit.root.number(At.lineTable);
  if (offset === undefined) return null;
  const section = unit.sized(unit.file.section("line", offset));
  const { length, offsetSize } = readInitialLength(section);
  const program = section.take(length);
  const version = program.u16();
  if (version < 2 || version > 5) program.fail(`version ${version} of the line table is not supported`);
  if (version === 5) program.skip(2);
  const reader = program.take(program.unsigned(offsetSize));
  const instructionLength = reader.u8();
  if (version >= 4) reader.skip(1);
  const [startsAsStatement, lineBase, lineRange] = [reader.u8() !== 0, reader.i8(), reader.u8()];
  const opcodeBase = reader.u8();
  if (lineRange === 0 || opcodeBase === 0) reader.fail("the line table's opcodes cannot be decoded");
  const operandCounts = reader.slice(opcodeBase - 1);
  const files = readFiles(reader, unit, { version, offsetSize });
  return { files, instructionLength, startsAsStatement, lineBase, lineRange, operandCounts, program };
}
