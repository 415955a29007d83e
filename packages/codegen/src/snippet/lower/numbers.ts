import { builtin, type DataModel, isSigned, sizeOf, type Type } from "@bpatch/symtab";
import { SnippetError } from "../error.js";
import type { Format, Operand } from "../ir/steps.js";
import { extendConstant, type StepWriter } from "../ir/writer.js";
import type { ArithmeticOperator, ComparisonOperator } from "../tree.js";
import {
  arithmeticType,
  categoryOf,
  comparisonType,
  expectConvertible,
  isBoolean,
  quoted,
  targetOf,
  untypedAddress,
} from "../typing.js";

/** A scalar that has been computed. An unknown type behaves as `long`. */
export interface Value {
  readonly operand: Operand;
  readonly type: Type;
}

export const NO_VALUE: Value = { operand: 0n, type: builtin.void };

const TOP_BIT = -(2n ** 63n);
const LONGER = new Map<Type, Type>([
  [builtin.long, builtin.longLong],
  [builtin.unsignedLong, builtin.unsignedLongLong],
]);

function floatBits(value: number, format: Format): bigint {
  const view = new DataView(new ArrayBuffer(8));
  if (format === "float") view.setFloat32(4, value);
  else view.setFloat64(0, value);
  return view.getBigInt64(0);
}

export const isFloating = (format: Format): boolean => format === "float" || format === "double";

/** C's conversions and operators, as steps. */
export class Numbers {
  constructor(
    private readonly out: StepWriter,
    private readonly model: DataModel,
  ) {}

  sizeOf(type: Type): number {
    return sizeOf(this.known(type), this.model) ?? 0;
  }

  formatOf(type: Type): Format {
    const category = categoryOf(type);
    if (category === "void") throw new SnippetError("type", "a snippet that has no value is used as one");
    if (category === "aggregate") {
      throw new SnippetError("type", `${quoted(type)} is no number or pointer; use a part of it`);
    }
    if (category !== "float") return isSigned(this.known(type), this.model) ? "signed" : "unsigned";
    const size = this.sizeOf(type);
    if (size === 4 || size === 8) return size === 4 ? "float" : "double";
    throw new SnippetError("unsupported", `snippets cannot compute with ${quoted(type)}`);
  }

  constant(value: bigint | number, given: Type): Value {
    // As in C, a literal that is too large for the target's `long` is a `long long`.
    const isTooLarge =
      this.model.pointerSize < 8 &&
      (value < -(2 ** 31) || value >= (given === builtin.long ? 2 ** 31 : 2 ** 32));
    const type = (isTooLarge && LONGER.get(given)) || given;
    const format = this.formatOf(type);
    if (isFloating(format)) return { operand: floatBits(Number(value), format), type };
    if (isBoolean(type)) return { operand: value ? 1n : 0n, type };
    if (typeof value === "number" && !Number.isFinite(value)) {
      throw new SnippetError("type", `${value} cannot be converted to ${quoted(type)}`);
    }
    const whole = typeof value === "bigint" ? value : BigInt(Math.trunc(value));
    return { operand: extendConstant(whole, this.sizeOf(type), format === "signed"), type };
  }

  /** The value whose representation is in the low bytes of `bits`. */
  fromBits(bits: Operand, type: Type): Value {
    return { operand: this.out.extend(bits, this.sizeOf(type), this.formatOf(type) === "signed"), type };
  }

  convert(value: Value, type: Type): Value {
    if (value.type === type) return value;
    expectConvertible(value.type, type);
    const [from, to] = [this.formatOf(value.type), this.formatOf(type)];
    if (isBoolean(type) && !isBoolean(value.type)) {
      return { operand: this.out.truthOf((isFalse) => this.branchOn(value, false, isFalse)), type };
    }
    if (isFloating(to)) return { operand: this.toFloat(value, from, to), type };
    if (isFloating(from)) {
      const isFullUnsigned = to === "unsigned" && this.sizeOf(type) === 8;
      return this.fromBits(this.toInteger(value.operand, from, isFullUnsigned), type);
    }
    const [before, after] = [this.sizeOf(value.type), this.sizeOf(type)];
    const fits = from === to ? before <= after : from === "unsigned" && before < after;
    return fits ? { operand: value.operand, type } : this.fromBits(value.operand, type);
  }

  arithmetic(operator: ArithmeticOperator, left: Value, right: Value): Value {
    const type = arithmeticType(operator, this.known(left.type), this.known(right.type), this.model);
    if (targetOf(left.type) || targetOf(right.type))
      return this.pointerArithmetic(operator, left, right, type);
    const format = this.formatOf(type);
    const a = this.convert(left, type).operand;
    if (operator === "<<" || operator === ">>") {
      const count = this.out.binary("&", right.operand, BigInt(8 * this.sizeOf(type) - 1));
      return this.fromBits(this.out.binary(operator, a, count, format), type);
    }
    const b = this.convert(right, type).operand;
    if (isFloating(format)) return { operand: this.out.binary(operator, a, b, format), type };
    if (operator === "/" || operator === "%") return this.fromBits(this.divide(operator, a, b, format), type);
    const bits = this.out.binary(operator, a, b);
    if (!"&|^".includes(operator)) {
      const untyped = [left, right].find(
        (each) => categoryOf(each.type) === "unknown" && this.known(each.type) === type,
      );
      return this.fromBits(bits, untyped?.type ?? type);
    }
    return { operand: bits, type };
  }

  negate(value: Value): Value {
    const format = this.formatOf(value.type);
    if (!isFloating(format)) return this.arithmetic("-", { operand: 0n, type: builtin.int }, value);
    return { operand: this.out.binary("^", value.operand, floatBits(-0, format)), type: value.type };
  }

  /** Goes to `label` if the comparison gives `when`. */
  compare(operator: ComparisonOperator, left: Value, right: Value, when: boolean, label: number): void {
    const type =
      this.wordComparison(operator, left, right) ??
      comparisonType(operator, this.known(left.type), this.known(right.type), this.model);
    const inputs = [this.convert(left, type).operand, this.convert(right, type).operand];
    this.out.add({ kind: "branch", operator, format: this.formatOf(type), when, label }, inputs);
  }

  /** Goes to `label` if the value, as a condition, gives `when`. */
  branchOn(value: Value, when: boolean, label: number): void {
    const action = {
      kind: "branch",
      operator: "!=",
      format: this.formatOf(value.type),
      when,
      label,
    } as const;
    this.out.add(action, [value.operand, 0n]);
  }

  /** Whether it is a constant that has become a `long long` only for being an address in the upper 2 GiB. */
  isNarrowAddress({ type, operand }: Value): boolean {
    const isHigh = typeof operand === "bigint" && operand >> 31n === 1n;
    return isHigh && this.model.pointerSize < 8 && type === builtin.longLong;
  }

  /** How many bytes one step of a pointer is. One to void or to an unknown type counts in bytes. */
  strideOf(pointer: Type): bigint {
    return BigInt(sizeOf(targetOf(pointer) ?? builtin.void, this.model) || 1);
  }

  private known(type: Type): Type {
    if (categoryOf(type) !== "unknown") return type;
    return type === untypedAddress && this.model.pointerSize < 8 ? builtin.unsignedLong : builtin.long;
  }

  /** An untyped word and a constant are equal if their bits are, though only one of the two is negative. */
  private wordComparison(operator: ComparisonOperator, left: Value, right: Value): Type | undefined {
    const [untyped, { type, operand }] = categoryOf(left.type) === "unknown" ? [left, right] : [right, left];
    if (operator !== "==" && operator !== "!=") return undefined;
    if (categoryOf(untyped.type) !== "unknown" || typeof operand !== "bigint") return undefined;
    // A result may be an `int` whose upper half is zeros, and `result == -1` has to hold for that too.
    if (type === builtin.int && operand < 0n) return builtin.int;
    return this.isNarrowAddress({ type, operand }) ? builtin.unsignedLong : undefined;
  }

  private pointerArithmetic(operator: ArithmeticOperator, left: Value, right: Value, type: Type): Value {
    const { out } = this;
    if (targetOf(left.type) && targetOf(right.type)) {
      const distance = out.binary("-", left.operand, right.operand);
      return { operand: out.binary("/", distance, this.strideOf(left.type)), type };
    }
    const [pointer, count] = targetOf(left.type) ? [left, right] : [right, left];
    const distance = out.binary("*", count.operand, this.strideOf(pointer.type));
    return this.fromBits(out.binary(operator, pointer.operand, distance), type);
  }

  /** Never traps: x / 0 is 0, x % 0 is x, and the most negative number over -1 is itself. */
  private divide(operator: "/" | "%", left: Operand, right: Operand, format: Format): Operand {
    const { out } = this;
    const byZero = () => (operator === "/" ? 0n : left);
    const byMinusOne = () => (operator === "/" ? out.binary("-", 0n, left) : 0n);
    const plain = () => out.binary(operator, left, right, format);
    const unless = (divisor: bigint, special: () => Operand, usual: () => Operand) => {
      if (typeof right === "bigint") return right === divisor ? special() : usual();
      return out.select((isUsual) => out.branch(right, "!=", divisor, isUsual), special, usual);
    };
    return unless(0n, byZero, () => (format === "signed" ? unless(-1n, byMinusOne, plain) : plain()));
  }

  private toFloat({ operand, type }: Value, from: Format, to: Format): Operand {
    const { out } = this;
    if (from === to) return operand;
    const convert = (source: Operand) =>
      out.compute({ kind: "convert", from: isFloating(from) ? from : "signed", to }, [source]);
    if (from !== "unsigned" || this.sizeOf(type) < 8) return convert(operand);
    const twiceItsHalf = () => {
      // The lost bit is kept as the lowest, so that the result rounds as the whole would.
      const half = convert(
        out.binary("|", out.binary(">>", operand, 1n, from), out.binary("&", operand, 1n)),
      );
      return out.binary("+", half, half, to);
    };
    return out.select(
      (isHuge) => out.branch(operand, "<", 0n, isHuge),
      () => convert(operand),
      twiceItsHalf,
    );
  }

  private toInteger(operand: Operand, from: Format, isFullUnsigned: boolean): Operand {
    const { out } = this;
    const convert = (source: Operand) => out.compute({ kind: "convert", from, to: "signed" }, [source]);
    if (!isFullUnsigned) return convert(operand);
    const limit = floatBits(2 ** 63, from);
    return out.select(
      (label) =>
        out.add({ kind: "branch", operator: ">=", format: from, when: true, label }, [operand, limit]),
      () => convert(operand),
      () => out.binary("^", convert(out.binary("-", operand, limit, from)), TOP_BIT),
    );
  }
}
