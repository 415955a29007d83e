import { build, type Expr, SnippetError } from "@bpatch/codegen";
import { builtin, type DataModel, type Type } from "@bpatch/symtab";
import { wrongArgument } from "../library/arguments.js";
import { fail, reporting } from "../library/errors.js";
import type { BPatch_addressSpace } from "../space/bpatch-address-space.js";
import { type BPatch_type, wrapType } from "../types/type.js";
import { costOf } from "./cost.js";

/** A value that stands for its constant. */
export type PlainValue = number | bigint | boolean | string | null;

/** A snippet, or a plain value in its place. */
export type SnippetLike = BPatch_snippet | PlainValue;

/** Code that can be put into a mutatee. Making one changes no process, and one may be used many times over. */
export class BPatch_snippet {
  /** @internal */
  protected tree: Expr;
  /** @internal The snippets that it is made of. */
  protected parts: readonly BPatch_snippet[];

  /** @internal */
  constructor(tree: Expr = build.nothing(), parts: readonly BPatch_snippet[] = []) {
    this.tree = tree;
    this.parts = parts;
  }

  /** The type of its value: `void` for a statement, and the unknown type where that depends on the point. */
  getType(): BPatch_type {
    return wrapType(this.tree.type, this.model);
  }

  /** A rough estimate of the time that one run takes, in seconds. It counts no callee's body, and a loop once. */
  getCost(): number {
    return costOf(this.tree);
  }

  /** @internal */
  get expr(): Expr {
    return this.tree;
  }

  /** @internal */
  protected get model(): DataModel | undefined {
    return undefined;
  }

  /** @internal Its tree, once all that it refers to has been found to belong in `space`. */
  exprFor(space: BPatch_addressSpace): Expr {
    const seen = new Set<BPatch_snippet>([this]);
    for (const snippet of seen) {
      snippet.checkUsableIn?.(space);
      for (const part of snippet.parts) seen.add(part);
    }
    return this.tree;
  }

  /** @internal */
  protected checkUsableIn?(space: BPatch_addressSpace): void;
}

/** Builds a tree for an API call, and reports why not if that cannot be done. */
export function building(work: () => Expr): Expr {
  return reporting(() => {
    try {
      return work();
    } catch (error) {
      if (error instanceof SnippetError && error.code === "type") fail("typeMismatch", error.message);
      throw error;
    }
  });
}

function integerType(value: bigint, isNumber: boolean): Type {
  if (isNumber && BigInt.asIntN(32, value) === value) return builtin.int;
  if (BigInt.asIntN(64, value) === value) return builtin.long;
  if (BigInt.asUintN(64, value) === value) return builtin.unsignedLong;
  return wrongArgument("an integer constant", "small enough for 64 bits", value);
}

export function constantOf(value: unknown, type?: Type, what = "a constant"): Expr {
  if (typeof value === "string") return build.string(value, type);
  if (value === null) return build.constant(0, type ?? builtin.unknown);
  if (typeof value === "boolean") return build.constant(Number(value), type ?? builtin.bool);
  if (typeof value === "bigint")
    return build.constant(value, type ?? integerType(value, false), type !== undefined);
  if (typeof value !== "number")
    return wrongArgument(what, "a snippet, a number, a bigint or a string", value);
  const isInteger = Number.isInteger(value) && Math.abs(value) < 2 ** 63;
  return build.constant(
    value,
    type ?? (isInteger ? integerType(BigInt(value), true) : builtin.double),
    type !== undefined,
  );
}

export function toSnippet(value: unknown, what = "the snippet"): BPatch_snippet {
  if (value instanceof BPatch_snippet) return value;
  return new BPatch_snippet(building(() => constantOf(value, undefined, what)));
}
