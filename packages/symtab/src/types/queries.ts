import { type DataModel, measure } from "./data-model.js";
import type { CompositeType, PlainType, ScalarType, Type } from "./model.js";

/** How deep typedefs, qualifiers, dimensions, bases or by-value members may nest. */
export const MAX_TYPE_DEPTH = 256;

export function tooDeep(): RangeError {
  return new RangeError(`a type contains itself, or nests more than ${MAX_TYPE_DEPTH} deep`);
}

/** The type under any typedefs and qualifiers. */
export function plainType(type: Type): PlainType {
  for (let depth = 0; type.kind === "typedef" || type.kind === "qualified"; depth++) {
    if (depth > MAX_TYPE_DEPTH) throw tooDeep();
    type = type.target;
  }
  return type;
}

export function isComposite(type: Type): type is CompositeType {
  return type.kind === "struct" || type.kind === "union" || type.kind === "class";
}

/** In bytes. Undefined for void, functions, and unknown, incomplete or variable-length types. */
export function sizeOf(type: Type, model: DataModel): number | undefined {
  let plain = plainType(type);
  let count = 1;
  for (let depth = 0; plain.kind === "array"; depth++) {
    if (depth > MAX_TYPE_DEPTH) throw tooDeep();
    if (plain.count === undefined) return undefined;
    count *= plain.count;
    plain = plainType(plain.element);
  }
  if (plain.kind === "void" || plain.kind === "unknown" || plain.kind === "function") return undefined;
  if (isComposite(plain) && plain.incomplete) return undefined;
  return count * measure(plain.size, model);
}

/** The format of a floating-point type of over eight bytes, or of each part of a complex one. */
export function wideFormatOf({ name }: ScalarType, model: DataModel): DataModel["longDoubleFormat"] {
  if (name.includes("ibm128")) return "double-double";
  // Fortran's widest real is C's `long double` wherever that has 16 bytes of its own.
  const isQuad = name.includes("128") || (name.includes("kind=16") && model.longDoubleFormat === "x87");
  return isQuad ? "binary128" : model.longDoubleFormat;
}

/** Whether a value of the type is extended with its sign. False for all but integers and enums. */
export function isSigned(type: Type, model: DataModel): boolean {
  const plain = plainType(type);
  if (plain.kind === "enum") return plain.signed;
  if (plain.kind !== "scalar") return false;
  return plain.encoding === "signed" || (plain.encoding === "char" && model.charIsSigned);
}
