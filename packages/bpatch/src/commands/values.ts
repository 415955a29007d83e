import { targetOf } from "@bpatch/codegen";
import { allFields, isComposite, plainType, type Type } from "@bpatch/symtab";
import type { BPatch_value } from "../types/values.js";
import { printable } from "./terminal.js";

const MOST_ELEMENTS_SHOWN = 200;
const LOWEST_USUAL_ADDRESS = 2 ** 20;

const isChar = (type: Type | undefined) => {
  const plain = type && plainType(type);
  return plain?.kind === "scalar" && plain.name === "char";
};

export const isCString = (type: Type): boolean =>
  plainType(type).kind === "pointer" && isChar(targetOf(type));

export const quoted = (text: string): string => printable(JSON.stringify(text));

/** A value much as C would write it. */
export function formatValue(value: BPatch_value, type: Type): string {
  const plain = plainType(type);
  if (value instanceof Uint8Array) return `<${Buffer.from(value).toString("hex")}>`;
  if (Array.isArray(value) && plain.kind === "array") {
    if (isChar(plain.element))
      return quoted(
        Buffer.from(value as number[])
          .toString()
          .replace(/\0.*/s, ""),
      );
    const shown = value.slice(0, MOST_ELEMENTS_SHOWN).map((item) => formatValue(item, plain.element));
    return `{${[...shown, ...(value.length > shown.length ? ["..."] : [])].join(", ")}}`;
  }
  if (typeof value === "object") {
    const typeOf = (name: string): Type =>
      (isComposite(plain) && allFields(plain).find((field) => field.name === name)?.type) || {
        kind: "unknown",
      };
    return `{${Object.entries(value)
      .map(([name, part]) => `${printable(name)} = ${formatValue(part, typeOf(name))}`)
      .join(", ")}}`;
  }
  if (plain.kind === "pointer" || plain.kind === "reference")
    return value ? `0x${value.toString(16)}` : "NULL";
  if (plain.kind === "enum")
    return printable(plain.enumerators.find((each) => each.value === BigInt(value))?.name ?? String(value));
  if (plain.kind === "scalar" && plain.encoding === "boolean") return String(Boolean(value));
  return plain.kind === "unknown" ? formatWord(value) : String(value);
}

/** A word of no known type is most likely an address if it is large. One of 32 bits is a `number`. */
function formatWord(value: number | bigint): string {
  if (typeof value === "bigint") return value > 0xffff_ffff ? `0x${value.toString(16)}` : String(value);
  return Math.abs(value) >= LOWEST_USUAL_ADDRESS ? `0x${(value >>> 0).toString(16)}` : String(value);
}
