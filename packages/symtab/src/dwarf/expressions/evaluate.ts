import { ByteReader, type Encoding } from "../../bytes/byte-reader.js";
import { decodeTerm } from "./decode.js";
import { type BinaryOperator, constant, type Term } from "./terms.js";

/** The state that an expression is evaluated in. Null stands for what cannot be had. */
export interface ExpressionInputs {
  register(dwarfNumber: number): bigint | null;
  load(address: bigint, size: number): bigint | null;
}

/** The tree of a call-frame rule's expression. A register's rule starts with the frame address pushed. */
export function decodeFrameExpression(expression: Uint8Array, target: Encoding, initial?: Term): Term {
  const reader = new ByteReader(expression, target, {
    file: "call-frame information",
    structure: "expression",
  });
  return decodeTerm(reader, { initialStack: initial && [initial] });
}

/** The value of a call-frame rule's expression, or null if it needs something that `inputs` lacks. */
export function evaluateFrameExpression(
  expression: Uint8Array,
  target: Encoding,
  inputs: ExpressionInputs,
  initial?: bigint,
): bigint | null {
  const term = decodeFrameExpression(
    expression,
    target,
    initial === undefined ? undefined : constant(initial),
  );
  return evaluate(term, 8 * target.addressSize, inputs);
}

function evaluate(term: Term, width: number, inputs: ExpressionInputs): bigint | null {
  const value = term.type ? null : unwrapped(term, width, inputs);
  return value === null ? null : BigInt.asUintN(width, value);
}

function unwrapped(term: Term, width: number, inputs: ExpressionInputs): bigint | null {
  const of = (operand: Term) => evaluate(operand, width, inputs);
  switch (term.op) {
    case "constant":
      return term.bits;
    case "register":
      return inputs.register(term.register);
    case "load": {
      const address = of(term.address);
      return address === null ? null : inputs.load(address, term.size);
    }
    case "select": {
      const condition = of(term.condition);
      return condition === null ? null : of(condition === 0n ? term.ifFalse : term.ifTrue);
    }
    case "unary": {
      const operand = of(term.operand);
      if (operand === null) return null;
      if (term.operator === "complement") return ~operand;
      const isNegative = BigInt.asIntN(width, operand) < 0n;
      return term.operator === "negate" || (term.operator === "absolute" && isNegative) ? -operand : operand;
    }
    case "binary": {
      const [left, right] = [of(term.left), of(term.right)];
      return left === null || right === null ? null : apply(term.operator, left, right, width);
    }
    default:
      return null;
  }
}

function apply(operator: BinaryOperator, left: bigint, right: bigint, width: number): bigint | null {
  const [a, b] = [BigInt.asIntN(width, left), BigInt.asIntN(width, right)];
  const count = right < width ? right : BigInt(width);
  const results: Record<BinaryOperator, () => bigint | boolean | null> = {
    "+": () => a + b,
    "-": () => a - b,
    "*": () => a * b,
    "/": () => (b === 0n ? null : a / b),
    "%": () => (b === 0n ? null : left % right),
    "&": () => a & b,
    "|": () => a | b,
    "^": () => a ^ b,
    "<<": () => a << count,
    ">>": () => a >> count,
    ">>>": () => left >> count,
    "==": () => a === b,
    "!=": () => a !== b,
    "<": () => a < b,
    "<=": () => a <= b,
    ">": () => a > b,
    ">=": () => a >= b,
  };
  const result = results[operator]();
  return result === null ? null : BigInt(result);
}
