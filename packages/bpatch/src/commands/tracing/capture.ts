import { build, categoryOf, type Expr } from "@bpatch/codegen";
import { arrayOf, builtin, type DataModel, sizeOf, type Type } from "@bpatch/symtab";
import { decodeValue } from "../../types/values.js";
import { formatValue, isCString, quoted } from "../values.js";
import { int } from "./int.js";

const STRING_WORDS = 8;
const STRING_BYTES = 8 * STRING_WORDS;

/** How one argument or result is put into a record, and shown when it is read back. */
export interface Capture {
  readonly words: readonly Expr[];
  format(view: DataView, offset: number): string;
}

/** The kernel does the copying, so a bad pointer is an error code and not a fault. */
function stringCapture(pointer: Expr, type: Type): Capture {
  const [buffer, vectors] = [arrayOf(builtin.longLong, STRING_WORDS), arrayOf(builtin.long, 4)].map(
    build.local,
  );
  const element = (array: Expr, at: number) => build.index(array, int(at));
  const parts = [build.addressOf(buffer), int(STRING_BYTES), pointer, int(STRING_BYTES)];
  const [local, remote] = [0, 2].map((at) => build.addressOf(element(vectors, at)));
  const length = build.sequence([
    ...parts.map((part, at) => build.assign(element(vectors, at), build.cast(builtin.long, part))),
    build.systemCall("process_vm_readv", [build.systemCall("getpid"), local, int(1), remote, int(1), int(0)]),
  ]);
  return {
    words: [
      build.cast(builtin.unsignedLong, pointer),
      length,
      ...Array.from({ length: STRING_WORDS }, (_, at) => element(buffer, at)),
    ],
    format(view, offset) {
      const count = Number(view.getBigInt64(offset + 8, true));
      if (count <= 0) return formatValue(view.getBigUint64(offset, true), type);
      const bytes = Buffer.from(view.buffer, view.byteOffset + offset + 16, count);
      const end = bytes.indexOf(0);
      return quoted(bytes.toString("utf8", 0, end < 0 ? count : end)) + (end < 0 ? "..." : "");
    },
  };
}

export function captureOf(value: Expr, type: Type, model: DataModel, readsStrings: boolean): Capture {
  const category = categoryOf(type);
  const size = category === "unknown" ? model.pointerSize : (sizeOf(type, model) ?? 0);
  if (category === "aggregate" || size > 8 || size === 0) return { words: [], format: () => "{...}" };
  if (readsStrings && isCString(type)) return stringCapture(value, type);
  return {
    words: [build.bitsOf(value, () => {})],
    format(view, offset) {
      const bytes = new Uint8Array(view.buffer, view.byteOffset + offset, size);
      return formatValue(decodeValue(bytes, category === "unknown" ? builtin.long : type, model), type);
    },
  };
}
