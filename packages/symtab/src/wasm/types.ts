import { builtin, type DataModel, type FunctionType, plainType, sizeOf, type Type } from "../types/index.js";
import type { WasmSignature, WasmValueType } from "./model.js";

/** A value type as C sees it. An `i32` may be a number or a pointer, so its type is left unknown. */
export function typeOfWasmValue(type: WasmValueType): Type {
  if (type === "i32") return builtin.unknown;
  if (type === "i64") return builtin.longLong;
  if (type === "f32" || type === "f64") return type === "f32" ? builtin.float : builtin.double;
  return { kind: "scalar", name: type, encoding: "opaque", size: 16 };
}

/** The value type that carries a C type, or null for one that is passed in memory or in pieces. */
export function wasmValueOfType(type: Type, model: DataModel): WasmValueType | null {
  const [plain, size = 0] = [plainType(type), sizeOf(type, model)];
  if (plain.kind === "pointer" || plain.kind === "reference" || plain.kind === "unknown") return "i32";
  if ((plain.kind !== "scalar" && plain.kind !== "enum") || size > 8) return null;
  if (plain.kind === "scalar" && plain.encoding === "complex") return null;
  if (plain.kind === "scalar" && plain.encoding === "float") return size === 4 ? "f32" : "f64";
  return size === 8 ? "i64" : "i32";
}

/** The type in the source, if the values that are really passed fit it, and else the type of those values. */
export function typeOfWasmFunction(
  { parameters, results }: WasmSignature,
  source: FunctionType | undefined,
  model: DataModel,
): FunctionType {
  const fit = (types: readonly Type[], values: readonly WasmValueType[]) =>
    types.length === values.length && types.every((type, at) => wasmValueOfType(type, model) === values[at]);
  const returned = source && plainType(source.returns).kind !== "void" ? [source.returns] : [];
  if (source && fit(source.parameters, parameters) && fit(returned, results))
    return { ...source, variadic: false };
  const returns = results.length > 0 ? typeOfWasmValue(results[0]) : builtin.void;
  return { kind: "function", parameters: parameters.map(typeOfWasmValue), returns, variadic: false };
}
