import { build, categoryOf, decayed, type Expr, SnippetError, targetOf } from "@bpatch/codegen";
import {
  builtin,
  builtinNamed,
  classesWithin,
  incompatibility,
  isComposite,
  plainType,
  sizeOf,
  type Type,
  typeName,
} from "@bpatch/symtab";
import { settings } from "../library/settings.js";
import { nativeDataModel } from "../types/data-model.js";

/** Zero is the null pointer, and a constant as wide as a pointer is how an address is given. */
function isAddressConstant(expr: Expr): boolean {
  return expr.kind === "constant" && (!expr.value || sizeOf(expr.type, nativeDataModel()) === 8);
}

/** Fortran's `integer(kind=4)` and Rust's `i32` are C's `int` by another name. */
function isSameForeignScalar(a: Type, b: Type): boolean {
  if (a.kind !== "scalar" || b.kind !== "scalar" || (builtinNamed(a.name) && builtinNamed(b.name)))
    return false;
  const model = nativeDataModel();
  return a.encoding === b.encoding && a.encoding !== "opaque" && sizeOf(a, model) === sizeOf(b, model);
}

function pointerMismatch(from: Type, to: Type): string | undefined {
  const [source, target] = [targetOf(from), targetOf(to)].map((type) => plainType(type ?? builtin.void));
  if (source.kind === "void" || target.kind === "void") return undefined;
  if (isSameForeignScalar(source, target)) return undefined;
  // Fortran takes an array by the address of its first element.
  if (plainType(to).kind === "reference" && target.kind === "array" && source.kind !== "array")
    return pointerMismatch(from, target);
  const startsWithTarget =
    isComposite(source) &&
    classesWithin(source).some((part) => part.offset === 0 && !incompatibility(part.type, target));
  return startsWithTarget ? undefined : incompatibility(source, target);
}

function mismatch(value: Expr, to: Type): string | undefined {
  const from = value.type;
  const [a, b] = [categoryOf(from), categoryOf(to)];
  if (a === "unknown" || b === "unknown") return undefined;
  if (a === "aggregate" || b === "aggregate" || plainType(to).kind === "array") {
    return incompatibility(from, to);
  }
  if (a === "pointer" && b === "pointer") return pointerMismatch(from, to);
  if (a !== "pointer" && b !== "pointer") return undefined;
  return b === "pointer" && isAddressConstant(value) ? undefined : "one is a pointer and the other is not";
}

/** Numbers convert as in C. Pointers and aggregates have to match in structure. */
export function checkConversion(value: Expr, to: Type, describe: (from: string, to: string) => string): void {
  const reason = settings.typeChecking ? mismatch(value, to) : undefined;
  if (reason === undefined) return;
  throw new SnippetError("type", `${describe(`'${typeName(value.type)}'`, `'${typeName(to)}'`)}: ${reason}`);
}

export function checkComparison(left: Expr, right: Expr): void {
  const [pointer, other] = categoryOf(left.type) === "pointer" ? [left, right] : [right, left];
  checkConversion(other, decayed(pointer.type), (a, b) => `${a} cannot be compared with ${b}`);
}

/** With checking off, an assignment between an aggregate and something else copies the bytes that both have. */
export function uncheckedAssignment(target: Expr, value: Expr): Expr {
  const kinds = [categoryOf(target.type), categoryOf(value.type)];
  const [room, given] = [target, value].map(({ type }) => sizeOf(type, nativeDataModel()));
  if (!kinds.includes("aggregate") || !room || !given || !build.isPlace(target))
    return build.assign(target, value);
  if (given >= room && build.isPlace(value))
    return build.assign(target, build.reinterpret(target.type, value));
  if (given > room || !target.isPure) return build.assign(target, value);
  return build.sequence([build.assign(build.reinterpret(value.type, target), value), target]);
}

/** With checking off, an operation has its left operand's type, and takes pointers as numbers if it must. */
export function unchecked(operate: (left: Expr, right: Expr) => Expr, left: Expr, right: Expr): Expr {
  const asNumber = (expr: Expr) =>
    categoryOf(expr.type) === "pointer" ? build.cast(builtin.long, expr) : expr;
  let result: Expr;
  try {
    result = operate(left, right);
  } catch (error) {
    if (!(error instanceof SnippetError)) throw error;
    result = operate(asNumber(left), asNumber(right));
  }
  return categoryOf(left.type) === "unknown" || result.type === left.type
    ? result
    : build.cast(left.type, result);
}
