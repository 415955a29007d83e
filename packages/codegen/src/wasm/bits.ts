import type { WasmValueType } from "@bpatch/symtab";
import { SnippetError } from "../snippet/error.js";

/** Snippets hold every value as the bits of an i64. These instructions turn a value into such bits, and back. */
const conversions: Partial<Record<WasmValueType, { readonly toBits: string; readonly fromBits: string }>> = {
  i32: { toBits: "i64.extend_i32_s", fromBits: "i32.wrap_i64" },
  i64: { toBits: "", fromBits: "" },
  f32: { toBits: "i32.reinterpret_f32 i64.extend_i32_u", fromBits: "i32.wrap_i64 f32.reinterpret_i32" },
  f64: { toBits: "i64.reinterpret_f64", fromBits: "f64.reinterpret_i64" },
};

export const isNumber = (type: WasmValueType): boolean => type in conversions;

function conversionOf(type: WasmValueType) {
  const conversion = conversions[type];
  if (conversion) return conversion;
  throw new SnippetError("unsupported", `snippets cannot use a value of type ${type}`);
}

export const toBits = (type: WasmValueType): string => conversionOf(type).toBits;
export const fromBits = (type: WasmValueType): string => conversionOf(type).fromBits;

export const maskOf = (size: number): bigint => (1n << BigInt(8 * size)) - 1n;

/** Extends the low `size` bytes of an i64. */
export function extension(size: number, signed: boolean): string {
  if (size === 8) return "";
  return signed ? `i64.extend${8 * size}_s` : `i64.const ${maskOf(size)} i64.and`;
}
