import { build, type Callee, categoryOf, type Expr, SnippetError, targetOf } from "@bpatch/codegen";
import { plainType, type Type } from "@bpatch/symtab";
import { BPatch_function } from "../image/function.js";
import { expectInstance, expectItems } from "../library/arguments.js";
import { settings } from "../library/settings.js";
import type { BPatch_addressSpace } from "../space/bpatch-address-space.js";
import { toType, type TypeLike } from "../types/type.js";
import { checkConversion } from "./checking.js";
import { BPatch_snippet, building, type SnippetLike, toSnippet } from "./snippet.js";

/** An object given for a reference stands for its address, as in C++ and Fortran. */
function bindReference(argument: Expr, parameter: Type): Expr {
  const target = plainType(parameter).kind === "reference" ? targetOf(parameter) : undefined;
  const category = categoryOf(argument.type);
  if (!target || category === "pointer" || category === "unknown") return argument;
  if (build.isPlace(argument) || categoryOf(target) === "aggregate") return build.addressOf(argument);
  const copy = build.local(target);
  return build.sequence([build.assign(copy, argument), build.addressOf(copy)]);
}

export function checkedCall(callee: Callee, given: readonly Expr[], returns?: Type): Expr {
  const { name, signature } = callee;
  if (!signature) return build.call(callee, given, returns);
  const { parameters, variadic } = signature;
  if (
    settings.typeChecking &&
    (variadic ? given.length < parameters.length : given.length !== parameters.length)
  ) {
    const wanted = `${variadic ? "at least " : ""}${parameters.length} argument${parameters.length === 1 ? "" : "s"}`;
    throw new SnippetError("type", `${name} takes ${wanted}, not ${given.length}`);
  }
  const args = given.map((argument, at) => {
    if (at >= parameters.length) return argument;
    const bound = bindReference(argument, parameters[at]);
    checkConversion(
      bound,
      parameters[at],
      (from, to) => `argument ${at + 1} of ${name} must be ${to}, not ${from}`,
    );
    return bound;
  });
  return build.call(callee, args, returns);
}

/** A call to one of the mutatee's functions, with any number of arguments. */
export class BPatch_funcCallExpr extends BPatch_snippet {
  private readonly callee: BPatch_function;

  /** @param returns The type of the result, for a function that has no debug information. */
  constructor(callee: BPatch_function, args: Iterable<SnippetLike> = [], returns?: TypeLike) {
    expectInstance(callee, BPatch_function, "the function to call");
    const parts = expectItems(args, "the arguments").map((argument) => toSnippet(argument, "each argument"));
    const trees = parts.map((part) => part.expr);
    super(
      building(() => checkedCall(callee.callee, trees, returns === undefined ? undefined : toType(returns))),
      parts,
    );
    this.callee = callee;
  }

  /** @internal */
  protected override checkUsableIn(space: BPatch_addressSpace): void {
    this.callee.checkUsable(space);
  }
}

/** Leaves the instrumented function for another, which gets its arguments and returns to its caller. */
export class BPatch_funcJumpExpr extends BPatch_snippet {
  private readonly callee: BPatch_function;

  constructor(callee: BPatch_function) {
    super(
      building(() => build.jump(expectInstance(callee, BPatch_function, "the function to jump to").callee)),
    );
    this.callee = callee;
  }

  /** @internal */
  protected override checkUsableIn(space: BPatch_addressSpace): void {
    this.callee.checkUsable(space);
  }
}
