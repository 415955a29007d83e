import { build } from "@bpatch/codegen";
import { expectInstance, expectItems } from "../library/arguments.js";
import { BPatch_snippet, building, type SnippetLike, toSnippet } from "./snippet.js";

/** Does nothing. It also serves as the label of a `BPatch_gotoExpr`. */
export class BPatch_nullExpr extends BPatch_snippet {
  constructor() {
    super(build.nothing());
  }
}

/** Jumps forward or back to a label that stands once in the same snippet. */
export class BPatch_gotoExpr extends BPatch_snippet {
  constructor(label: BPatch_nullExpr) {
    super(building(() => build.goto(expectInstance(label, BPatch_nullExpr, "the label").expr)));
  }
}

/** Runs its items in order. Its value is that of the last. */
export class BPatch_sequence extends BPatch_snippet {
  constructor(items: Iterable<SnippetLike>) {
    const parts = expectItems(items, "the items").map((item) => toSnippet(item, "each item"));
    super(
      building(() => build.sequence(parts.map((part) => part.expr))),
      parts,
    );
  }
}

export class BPatch_ifExpr extends BPatch_snippet {
  constructor(condition: SnippetLike, then: SnippetLike, otherwise?: SnippetLike) {
    const parts = [toSnippet(condition, "the condition"), toSnippet(then, "the clause")];
    if (otherwise !== undefined) parts.push(toSnippet(otherwise, "the else clause"));
    super(
      building(() => build.ifElse(parts[0].expr, parts[1].expr, parts.at(2)?.expr)),
      parts,
    );
  }
}

/** Runs the body for as long as the condition holds, testing first. */
export class BPatch_whileExpr extends BPatch_snippet {
  constructor(condition: SnippetLike, body: SnippetLike) {
    const parts = [toSnippet(condition, "the condition"), toSnippet(body, "the body")];
    super(
      building(() => build.whileLoop(parts[0].expr, parts[1].expr)),
      parts,
    );
  }
}

/** Runs the body unless the point's instruction is a conditional move or jump whose condition is false. */
export class BPatch_ifMachineConditionExpr extends BPatch_snippet {
  constructor(body: SnippetLike) {
    const part = toSnippet(body, "the body");
    super(
      building(() => build.ifElse(build.machineCondition(), part.expr)),
      [part],
    );
  }
}
