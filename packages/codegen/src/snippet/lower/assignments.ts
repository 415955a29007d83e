import { plainType } from "@bpatch/symtab";
import { SnippetError } from "../error.js";
import type { BitwiseOrAdditive } from "../ir/steps.js";
import type { Expr } from "../tree.js";
import { categoryOf, expectCategory, isBoolean, quoted } from "../typing.js";
import type { Lowering } from "./lowering.js";
import { NO_VALUE, type Value } from "./numbers.js";

export function lowerAssignment(lowering: Lowering, assignment: Expr, isUsed: boolean): Value {
  const { numbers, places } = lowering;
  const [target, source] = assignment.operands.map((operand) => lowering.resolve(operand));
  if (isCopiedWhole(lowering, target)) return copyWhole(lowering, target, source);
  if (!isUsed && modifyInPlace(lowering, target, source)) return NO_VALUE;
  const value = lowering.value(source, target.type);
  const place = lowering.place(target, value.type);
  const converted = numbers.convert(value, place.type);
  places.write(place, converted.operand);
  return isUsed && place.bitSize !== undefined ? places.read(place) : converted;
}

export function lowerAtomicAdd(lowering: Lowering, { operands }: Expr, isUsed: boolean): Value {
  const { out, numbers } = lowering;
  const amount = lowering.value(operands[1]);
  expectCategory(amount.type, ["integer"], "the amount of an atomic add");
  const { address, type, size } = sharedInteger(lowering, operands[0]);
  if (isUsed) {
    const before = out.compute({ kind: "fetch-add", size }, [amount.operand], address);
    return numbers.fromBits(out.binary("+", before, amount.operand), type);
  }
  out.add({ kind: "modify", operator: "+", size, isAtomic: true }, [amount.operand], address);
  return NO_VALUE;
}

export function lowerCompareAndSwap(lowering: Lowering, { operands }: Expr): Value {
  const inputs = operands.slice(1).map((operand) => lowering.value(operand).operand);
  const { address, type, size } = sharedInteger(lowering, operands[0]);
  const before = lowering.out.compute({ kind: "compare-and-swap", size }, inputs, address);
  return lowering.numbers.fromBits(before, type);
}

function sharedInteger(lowering: Lowering, target: Expr) {
  const place = lowering.place(target);
  expectCategory(place.type, ["integer"], "the target of an atomic operation");
  const address = lowering.places.addressIn(place);
  if (!address) throw new SnippetError("invalid", "an atomic operation needs a whole integer in memory");
  return { address, type: place.type, size: lowering.numbers.sizeOf(place.type) };
}

function isCopiedWhole({ numbers }: Lowering, { type }: Expr): boolean {
  const category = categoryOf(type);
  if (category === "float") return numbers.sizeOf(type) > 8;
  return category === "aggregate" || plainType(type).kind === "array";
}

function copyWhole(lowering: Lowering, target: Expr, source: Expr): Value {
  const { numbers, places } = lowering;
  const from = lowering.place(source, target.type);
  const size = numbers.sizeOf(target.type);
  if (size === 0 || size !== numbers.sizeOf(from.type)) {
    const problem = `${quoted(from.type)} cannot be assigned to ${quoted(target.type)}: their sizes differ`;
    throw new SnippetError("type", problem);
  }
  places.copy(lowering.place(target), from, size);
  return NO_VALUE;
}

const isBitwiseOrAdditive = (operator: string): operator is BitwiseOrAdditive => "+-&|^".includes(operator);

function isSameVariable(a: Expr, b: Expr): boolean {
  return a.kind === "variable" && b.kind === "variable" && a.address === b.address && a.type === b.type;
}

/** Writes `x = x + n` as one step, where that is what it is. */
function modifyInPlace(lowering: Lowering, target: Expr, source: Expr): boolean {
  if (source.kind !== "arithmetic" || !isBitwiseOrAdditive(source.operator)) return false;
  const [left, right] = source.operands;
  const isInteger = (expr: Expr) => categoryOf(expr.type) === "integer" && !isBoolean(expr.type);
  if (target.kind !== "variable" || !isSameVariable(target, left) || lowering.sparesFlags) return false;
  if (!isInteger(target) || !isInteger(right) || !right.isPure) return false;
  const amount = lowering.value(right).operand;
  const size = lowering.numbers.sizeOf(target.type);
  const action = { kind: "modify", operator: source.operator, size, isAtomic: false } as const;
  lowering.out.add(action, [amount], lowering.out.global(target.address));
  return true;
}
