import {
  type ArithmeticOperator,
  build,
  categoryOf,
  type ComparisonOperator,
  type Expr,
} from "@bpatch/codegen";
import { builtin, plainType, type Type } from "@bpatch/symtab";
import { expectOneOf, wrongArgument } from "../library/arguments.js";
import { settings } from "../library/settings.js";
import { toType, type TypeLike } from "../types/type.js";
import { checkComparison, checkConversion, unchecked, uncheckedAssignment } from "./checking.js";
import type { BPatch_binOp, BPatch_relOp, BPatch_unOp } from "./operators.js";
import {
  BPatch_snippet,
  building,
  constantOf,
  type PlainValue,
  type SnippetLike,
  toSnippet,
} from "./snippet.js";

type Binary = (left: Expr, right: Expr) => Expr;

const arithmetic =
  (operator: ArithmeticOperator): Binary =>
  (left, right) => {
    const operate: Binary = (a, b) => build.arithmetic(operator, a, b);
    return settings.typeChecking ? operate(left, right) : unchecked(operate, left, right);
  };

const comparison =
  (operator: ComparisonOperator): Binary =>
  (left, right) => {
    checkComparison(left, right);
    return build.comparison(operator, left, right);
  };

/** With checking off, an integer may be used as an address. */
function asPointer(expr: Expr): Expr {
  return settings.typeChecking || categoryOf(expr.type) !== "integer"
    ? expr
    : build.cast(builtin.unknown, expr);
}

export function checkedAssignment(target: Expr, value: Expr): Expr {
  if (!settings.typeChecking) return uncheckedAssignment(target, value);
  checkConversion(value, target.type, (from, to) => `${from} cannot be assigned to ${to}`);
  return build.assign(target, value);
}

const binaryOperators: Record<BPatch_binOp, Binary> = {
  assign: checkedAssignment,
  plus: arithmetic("+"),
  minus: arithmetic("-"),
  divide: arithmetic("/"),
  times: arithmetic("*"),
  mod: arithmetic("%"),
  ref: (array, index) => build.index(asPointer(array), index),
  seq: (first, second) => build.sequence([first, second]),
  bit_and: arithmetic("&"),
  bit_or: arithmetic("|"),
  xor: arithmetic("^"),
  left_shift: arithmetic("<<"),
  right_shift: arithmetic(">>"),
};

const unaryOperators: Record<BPatch_unOp, (operand: Expr) => Expr> = {
  negate: build.negate,
  addr: build.addressOf,
  deref: (pointer) => build.dereference(asPointer(pointer)),
  bit_compl: build.complement,
  not: build.not,
};

const relations: Record<BPatch_relOp, Binary> = {
  lt: comparison("<"),
  eq: comparison("=="),
  gt: comparison(">"),
  le: comparison("<="),
  ne: comparison("!="),
  ge: comparison(">="),
  and: build.and,
  or: build.or,
};

function lookUp<Key extends string, T>(table: Record<Key, T>, key: unknown, what: string): T {
  return table[expectOneOf(key, Object.keys(table) as Key[], what)];
}

/** A constant. A string is copied into the mutatee, and stands for its address there. */
export class BPatch_constExpr extends BPatch_snippet {
  constructor(value: PlainValue, type?: TypeLike) {
    const given: Type | undefined = type === undefined ? undefined : toType(type);
    if (typeof value === "string" && given && plainType(given).kind !== "pointer") {
      wrongArgument("the type of a string", "a pointer", type);
    }
    super(building(() => constantOf(value, given)));
  }
}

/** An assignment, an operator of C, an element of an array, or one snippet after another. */
export class BPatch_arithExpr extends BPatch_snippet {
  constructor(operator: BPatch_binOp, left: SnippetLike, right: SnippetLike);
  constructor(operator: BPatch_unOp, operand: SnippetLike);
  constructor(operator: BPatch_binOp | BPatch_unOp, first: SnippetLike, second?: SnippetLike) {
    const operate: Binary =
      second === undefined
        ? lookUp(unaryOperators, operator, "an operator with one operand")
        : lookUp(binaryOperators, operator, "an operator with two operands");
    const parts = (second === undefined ? [first] : [first, second]).map((part) =>
      toSnippet(part, "an operand"),
    );
    super(
      building(() => operate(parts[0].expr, parts[parts.length - 1].expr)),
      parts,
    );
  }
}

/** A comparison, or an `and` or `or` that evaluates its right operand only if it has to. */
export class BPatch_boolExpr extends BPatch_snippet {
  constructor(operator: BPatch_relOp, left: SnippetLike, right: SnippetLike) {
    const relate = lookUp(relations, operator, "the operator");
    const parts = [left, right].map((part) => toSnippet(part, "an operand"));
    super(
      building(() => relate(parts[0].expr, parts[1].expr)),
      parts,
    );
  }
}

/** A cast as in C. */
export class BPatch_castExpr extends BPatch_snippet {
  constructor(type: TypeLike, value: SnippetLike) {
    const part = toSnippet(value, "the value");
    super(
      building(() => build.cast(toType(type), part.expr)),
      [part],
    );
  }
}

/** Adds to an integer in one step, so that no thread's addition is lost. Its value is the sum. */
export class BPatch_atomicAddExpr extends BPatch_snippet {
  constructor(variable: BPatch_snippet, amount: SnippetLike = 1) {
    const parts = [toSnippet(variable, "the variable"), toSnippet(amount, "the amount")];
    super(
      building(() => build.atomicAdd(parts[0].expr, parts[1].expr)),
      parts,
    );
  }
}
