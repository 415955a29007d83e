import type { Symtab } from "../symtab.js";
import type { DataModel } from "../types/data-model.js";

/** After a version and a length: the vendor, and the tag for what holds for the whole file. */
const [HEADER, HEADER_OFFSET] = ["gnu\0\x01", 5];
/** Tag_GNU_Power_ABI_FP has the lowest number, so it comes first, after another length. */
const [FLOAT_TAG, TAG_OFFSET] = [4, HEADER_OFFSET + HEADER.length + 4];
const BINARY128 = 3;

/** Distributions differ, and the compiler notes its choice in a file that uses the type. */
export function longDoubleFormat(file: Symtab): DataModel["longDoubleFormat"] {
  const bytes = Buffer.from(file.sectionData(".gnu.attributes") ?? []);
  const isNoted = bytes.indexOf(HEADER) === HEADER_OFFSET && bytes[TAG_OFFSET] === FLOAT_TAG;
  return isNoted && bytes[TAG_OFFSET + 1] >> 2 === BINARY128 ? "binary128" : "double-double";
}
