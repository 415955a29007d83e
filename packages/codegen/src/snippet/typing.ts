import {
  builtin,
  type DataModel,
  dataModelFor,
  isSigned,
  plainType,
  pointerTo,
  sizeOf,
  type Type,
  typeName,
} from "@bpatch/symtab";
import { SnippetError } from "./error.js";
import type { ArithmeticOperator, ComparisonOperator } from "./tree.js";

const EM_X86_64 = 62;
let nominal: DataModel | undefined;

/** Trees are built with no target at hand, so by a 64-bit model. Compiling types them again by the real one. */
export const nominalModel = (): DataModel => (nominal ??= dataModelFor(EM_X86_64, 8, true));

/** An address of no type. Where the top bit of one can be set, it must not behave as a `long` does. */
export const untypedAddress: Type = { kind: "unknown" };

/** Some bytes with no meaning of their own. */
export const bytesOfSize = (size: number): Type => ({
  kind: "scalar",
  name: "bytes",
  encoding: "opaque",
  size,
});

/** What operators can do with a type. Arrays and functions count as the pointers that they decay to. */
export type Category = "integer" | "float" | "pointer" | "aggregate" | "void" | "unknown";

export function categoryOf(type: Type): Category {
  const plain = plainType(type);
  switch (plain.kind) {
    case "void":
    case "unknown":
      return plain.kind;
    case "enum":
      return "integer";
    case "scalar":
      if (plain.encoding === "float") return "float";
      if (plain.encoding === "complex") return "aggregate";
      return [1, 2, 4, 8].includes(sizeOf(plain, nominalModel()) ?? 0) ? "integer" : "aggregate";
    case "pointer":
    case "reference":
    case "array":
    case "function":
      return "pointer";
    default:
      return "aggregate";
  }
}

export function isBoolean(type: Type): boolean {
  const plain = plainType(type);
  return plain.kind === "scalar" && plain.encoding === "boolean";
}

/** The type of an operand's value: an array stands for its first element's address, a function for its own. */
export function decayed(type: Type): Type {
  const plain = plainType(type);
  if (plain.kind === "array") return pointerTo(plain.element);
  return plain.kind === "function" ? pointerTo(type) : type;
}

/** What a pointer, reference or array leads to. */
export function targetOf(type: Type): Type | undefined {
  const plain = plainType(decayed(type));
  return plain.kind === "pointer" || plain.kind === "reference" ? plain.target : undefined;
}

export function integerOfSize(size: number, signed: boolean, model: DataModel): Type {
  if (size === 1) return signed ? builtin.signedChar : builtin.unsignedChar;
  if (size === 2) return signed ? builtin.short : builtin.unsignedShort;
  if (size === 4) return signed ? builtin.int : builtin.unsignedInt;
  if (size === model.pointerSize) return signed ? builtin.long : builtin.unsignedLong;
  return signed ? builtin.longLong : builtin.unsignedLongLong;
}

/** C's integer promotions. */
export function promoted(type: Type, model: DataModel): Type {
  if (categoryOf(type) !== "integer") return type;
  const size = sizeOf(type, model) ?? 0;
  return size < 4 ? builtin.int : integerOfSize(size, isSigned(type, model), model);
}

/** C's usual arithmetic conversions. */
export function commonType(left: Type, right: Type, model: DataModel): Type {
  const [a, b] = [promoted(left, model), promoted(right, model)];
  const [isFloatA, isFloatB] = [categoryOf(a) === "float", categoryOf(b) === "float"];
  if (isFloatA !== isFloatB) return isFloatA ? a : b;
  const [sizeA, sizeB] = [sizeOf(a, model), sizeOf(b, model)];
  if (sizeA === undefined || sizeB === undefined) return builtin.unknown;
  if (sizeA !== sizeB) return sizeA > sizeB ? a : b;
  return isSigned(a, model) ? b : a;
}

export function expectCategory(type: Type, allowed: readonly Category[], what: string): Category {
  const category = categoryOf(type);
  if (category === "unknown" || allowed.includes(category)) return category;
  const names = allowed.map(
    (each) => ({ integer: "an integer", float: "a floating-point number" })[each as string] ?? `a ${each}`,
  );
  throw new SnippetError("type", `${what} must be ${names.join(" or ")}, not ${quoted(type)}`);
}

export const NUMBER: readonly Category[] = ["integer", "float"];
export const SCALAR: readonly Category[] = ["integer", "float", "pointer"];

export const quoted = (type: Type): string => `'${typeName(type)}'`;

function mismatch(operator: string, left: Type, right: Type): SnippetError {
  return new SnippetError("type", `${operator} cannot be applied to ${quoted(left)} and ${quoted(right)}`);
}

/** The type of `left operator right`. Throws if C has no such operation. */
export function arithmeticType(
  operator: ArithmeticOperator,
  left: Type,
  right: Type,
  model: DataModel,
): Type {
  const [a, b] = [categoryOf(left), categoryOf(right)];
  const isWhole = (category: Category) => category === "integer" || category === "unknown";
  if (a === "pointer" && b === "pointer" && operator === "-") return builtin.long;
  if (a === "pointer" && isWhole(b) && (operator === "+" || operator === "-")) return decayed(left);
  if (b === "pointer" && isWhole(a) && operator === "+") return decayed(right);
  if (b === "pointer" && a === "unknown" && operator === "-") return builtin.long;

  const takesFloats = "+-*/".includes(operator);
  const fits = (category: Category) => isWhole(category) || (takesFloats && category === "float");
  if (!fits(a) || !fits(b)) throw mismatch(operator, left, right);
  return operator === "<<" || operator === ">>" ? promoted(left, model) : commonType(left, right, model);
}

/** The type in which two operands are compared. Throws if they cannot be. */
export function comparisonType(
  operator: ComparisonOperator,
  left: Type,
  right: Type,
  model: DataModel,
): Type {
  const both = [categoryOf(left), categoryOf(right)];
  const hasPointer = both.includes("pointer");
  if (both.includes("void") || both.includes("aggregate") || (hasPointer && both.includes("float"))) {
    throw mismatch(operator, left, right);
  }
  return hasPointer ? builtin.unsignedLong : commonType(left, right, model);
}

/** The type of `condition ? left : right`. */
export function choiceType(left: Type, right: Type, model: DataModel): Type {
  const common = comparisonType("==", left, right, model);
  return decayed([left, right].find((type) => categoryOf(type) === "pointer") ?? common);
}

/** Throws unless a value of one type can be made into the other at all, whatever the rules of checking say. */
export function expectConvertible(from: Type, to: Type): void {
  const both = [categoryOf(from), categoryOf(to)];
  const isPossible = both.includes("aggregate")
    ? both.every((each) => each === "aggregate" || each === "unknown")
    : !both.includes("void") && !(both.includes("pointer") && both.includes("float"));
  if (!isPossible) throw new SnippetError("type", `${quoted(from)} cannot be converted to ${quoted(to)}`);
}
