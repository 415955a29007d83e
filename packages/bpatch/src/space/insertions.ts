import type { Insertion } from "../engine/index.js";
import type { BPatch_point } from "../image/point.js";
import type { BPatch_callWhen, BPatch_snippetOrder } from "../image/point-kinds.js";
import { expectOneOf, isIterable } from "../library/arguments.js";
import { settings } from "../library/settings.js";
import { type SnippetLike, toSnippet } from "../snippets/snippet.js";
import type { BPatch_addressSpace } from "./bpatch-address-space.js";
import { BPatchSnippetHandle } from "./changes.js";
import { ownPoint } from "./ownership.js";

/** Checks the arguments of `insertSnippet`, and gives the insertions that they ask for, not yet made. */
export function handleFor(
  space: BPatch_addressSpace,
  snippet: SnippetLike,
  points: BPatch_point | Iterable<BPatch_point>,
  when?: BPatch_callWhen,
  order?: BPatch_snippetOrder,
): BPatchSnippetHandle {
  const [whole, expr] = [toSnippet(snippet), space.exprOf(snippet)];
  const isLast =
    expectOneOf(order ?? "firstSnippet", ["firstSnippet", "lastSnippet"], "the order") === "lastSnippet";
  const insertions = [...new Set(isIterable(points) ? points : [points])].map((given): Insertion => {
    const point = ownPoint(space, given);
    return {
      kind: "insert",
      target: point.fn.target,
      place: point.place(when),
      snippet: expr,
      order: isLast ? "last" : "first",
      guarded: !settings.trampRecursive,
      point,
      signature: () => point.signature(),
    };
  });
  return new BPatchSnippetHandle(space, whole, insertions);
}
