import {
  type ArithmeticOperator,
  build,
  type ComparisonOperator,
  type Expr,
  SnippetError,
} from "@bpatch/codegen";
import {
  arrayOf,
  builtin,
  type DataModel,
  findField,
  plainType,
  pointerTo,
  sizeOf,
  type Type,
  typeName,
} from "@bpatch/symtab";
import { BPatch_function } from "../image/function.js";
import { checkedCall } from "../snippets/calls.js";
import { checkComparison } from "../snippets/checking.js";
import { checkedAssignment } from "../snippets/expressions.js";
import { BPatch_snippet, constantOf } from "../snippets/snippet.js";
import { BPatch_type } from "../types/type.js";
import { numberLiteral } from "./literals.js";
import type { Names } from "./names.js";
import type { Expression, Statement, TypeName } from "./syntax.js";
import { type Position, SourceError, type Token } from "./tokens.js";

const COMPARISONS = ["==", "!=", "<", "<=", ">", ">="];
const MAX_LOCAL_BYTES = 2048;
const one = () => build.constant(1, builtin.int);

const changesSomething = ({ kind, operands }: Expr): boolean =>
  kind === "assign" || kind === "call" || kind === "atomic-add" || operands.some(changesSomething);

function located<T>(at: Position, work: () => T): T {
  try {
    return work();
  } catch (error) {
    if (!(error instanceof SnippetError) || error instanceof SourceError) throw error;
    throw new SourceError(at, error.message, error.code);
  }
}

/** Builds the tree for some statements at one site. */
export class Translator {
  private readonly scopes: Map<string, Expr>[] = [];
  private readonly loops: { break: Expr; continue: Expr }[] = [];

  constructor(
    private readonly names: Names,
    private readonly model: DataModel,
  ) {}

  statement(node: Statement): Expr {
    return located(node.at, () => {
      switch (node.kind) {
        case "expression":
          return this.expression(node.expression);
        case "block":
        case "group": {
          if (node.kind === "block") this.scopes.push(new Map());
          const items = node.items.map((item) => this.statement(item));
          if (node.kind === "block") this.scopes.pop();
          return items.length === 1 ? items[0] : build.sequence(items);
        }
        case "if":
          return build.ifElse(
            this.expression(node.test),
            this.statement(node.then),
            node.otherwise && this.statement(node.otherwise),
          );
        case "loop": {
          const labels = { break: build.nothing(), continue: build.nothing() };
          this.loops.push(labels);
          const body = [
            this.statement(node.body),
            labels.continue,
            ...(node.step ? [this.expression(node.step)] : []),
          ];
          this.loops.pop();
          return build.sequence([
            build.whileLoop(node.test ? this.expression(node.test) : one(), build.sequence(body)),
            labels.break,
          ]);
        }
        case "break":
        case "continue": {
          const loop = this.loops.at(-1);
          if (!loop) throw new SnippetError("invalid", `${node.kind} is not in a loop`);
          return build.goto(loop[node.kind]);
        }
        case "declaration": {
          const type = this.type(node.type);
          if (this.sizeOf(type) > MAX_LOCAL_BYTES) {
            throw new SnippetError(
              "unsupported",
              `a local may have at most ${MAX_LOCAL_BYTES} bytes of the thread's stack`,
            );
          }
          const local = build.local(type);
          this.scopes.at(-1)?.set(node.name, local);
          return node.value ? checkedAssignment(local, this.expression(node.value)) : build.nothing();
        }
      }
    });
  }

  private expression(node: Expression): Expr {
    const value = located(node.at, () => {
      switch (node.kind) {
        case "token":
          return this.token(node.token);
        case "prefix":
          return this.prefix(node.operator, this.expression(node.operand));
        case "postfix":
          return this.update(this.expression(node.operand), node.operator[0], one(), true);
        case "binary":
          return this.binary(node.operator, this.expression(node.left), this.expression(node.right));
        case "choice":
          return build.choose(
            this.expression(node.test),
            this.expression(node.then),
            this.expression(node.otherwise),
          );
        case "member": {
          const object = this.expression(node.object);
          const field = findField(object.type, node.name);
          if (!field)
            throw new SnippetError("type", `${typeName(object.type)} has no member named ${node.name}`);
          return build.member(object, field);
        }
        case "call":
          return this.call(
            node.callee,
            node.args.map((argument) => this.expression(argument)),
          );
        case "cast":
          return build.cast(this.type(node.type), this.expression(node.operand));
        case "size":
          return build.constant(this.sizeOf(this.type(node.type)), builtin.unsignedLong);
      }
    });
    return plainType(value.type).kind === "reference" ? build.dereference(value) : value;
  }

  private token(token: Token): Expr {
    switch (token.kind) {
      case "number":
        return numberLiteral(token, this.model);
      case "string":
        return build.data(Buffer.concat([token.bytes, Buffer.of(0)]), pointerTo(builtin.char));
      case "character":
        if (token.bytes.length > 1) throw new SnippetError("invalid", `${token.text} is more than one byte`);
        return build.cast(builtin.int, build.constant(token.bytes[0], builtin.char));
      case "value": {
        const { value } = token;
        if (value instanceof BPatch_function) return build.constant(value.address, builtin.unknown);
        return value instanceof BPatch_snippet ? value.expr : constantOf(value);
      }
      default:
        return (
          this.scopes.findLast((scope) => scope.has(token.text))?.get(token.text) ??
          this.names.value(token.text)
        );
    }
  }

  private prefix(operator: string, operand: Expr): Expr {
    if (operator === "++" || operator === "--") return this.update(operand, operator[0], one());
    if (operator === "sizeof") return build.constant(this.sizeOf(operand.type), builtin.unsignedLong);
    if (operator === "+") return build.arithmetic("*", operand, one());
    const operate = { "-": build.negate, "!": build.not, "~": build.complement, "*": build.dereference }[
      operator
    ];
    return (operate ?? build.addressOf)(operand);
  }

  private binary(operator: string, left: Expr, right: Expr): Expr {
    if (COMPARISONS.includes(operator)) {
      checkComparison(left, right);
      return build.comparison(operator as ComparisonOperator, left, right);
    }
    if (operator === ",") return build.sequence([left, right]);
    const operate = { "=": checkedAssignment, "&&": build.and, "||": build.or, "[]": build.index }[operator];
    if (operate) return operate(left, right);
    if (operator.endsWith("=")) return this.update(left, operator.slice(0, -1), right);
    return build.arithmetic(operator as ArithmeticOperator, left, right);
  }

  /** `target operator= amount`. A target such as `items[next++]` is found once. */
  private update(target: Expr, operator: string, amount: Expr, givesOld = false): Expr {
    const steps: Expr[] = [];
    let place = target;
    if (changesSomething(target)) {
      const pointer = build.local(pointerTo(target.type));
      steps.push(build.assign(pointer, build.addressOf(target)));
      place = build.dereference(pointer);
    }
    const old = givesOld ? build.local(target.type) : undefined;
    if (old) steps.push(build.assign(old, place));
    steps.push(build.assign(place, build.arithmetic(operator as ArithmeticOperator, place, amount)));
    return steps.length === 1 ? steps[0] : build.sequence(old ? [...steps, old] : steps);
  }

  private call(callee: Expression, args: readonly Expr[]): Expr {
    const token = callee.kind === "token" ? callee.token : undefined;
    if (token?.kind === "value" && token.value instanceof BPatch_function)
      return checkedCall(token.value.callee, args);
    if (token?.kind !== "name")
      throw new SnippetError("unsupported", "only a function's name, or a function, can be called");
    if (token.text === "atomic_add" && args.length === 2) return build.atomicAdd(args[0], args[1]);
    return checkedCall(this.names.function(token.text, args.length).callee, args);
  }

  private type({ at, base, stars, length }: TypeName): Type {
    let type = base instanceof BPatch_type ? base.type : located(at, () => this.names.type(String(base)));
    for (let left = stars; left > 0; left--) type = pointerTo(type);
    return length === undefined ? type : arrayOf(type, length);
  }

  private sizeOf(type: Type): number {
    const size = sizeOf(type, this.model);
    if (size === undefined) throw new SnippetError("type", `the size of ${typeName(type)} is not known`);
    return size;
  }
}
