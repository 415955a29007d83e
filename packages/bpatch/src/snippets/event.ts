import { build, type Expr, type Site, SnippetError } from "@bpatch/codegen";
import { builtin, type Type } from "@bpatch/symtab";
import { EventStream, type Sender } from "../events/stream.js";
import { BPatch_point } from "../image/point.js";
import { expectCallback, expectItems } from "../library/arguments.js";
import type { BPatch_value } from "../types/values.js";
import { BPatch_snippet, building, type SnippetLike, toSnippet } from "./snippet.js";

export type BPatchEventCallback = (values: BPatch_value[], point: BPatch_point) => void;

/**
 * Sends numbers and pointers to the mutator without stopping the thread. The callback gets them in order, during
 * a wait or a poll. If it falls behind by more than the queue holds, the newest are dropped and counted.
 */
export class BPatch_eventExpr extends BPatch_snippet {
  private readonly sender: Sender;

  constructor(callback: BPatchEventCallback, values: Iterable<SnippetLike> = []) {
    expectCallback(callback);
    const parts = expectItems(values, "the values").map((value) => toSnippet(value, "each value"));
    for (const { expr } of parts) building(() => build.bitsOf(expr, () => {}));
    const sender = { dropped: 0 };
    const trees = new WeakMap<BPatch_point, Expr>();

    const treeAt = (point: BPatch_point) => {
      const types: Type[] = [];
      const words = parts.map(({ expr }, at) => build.bitsOf(expr, (type) => (types[at] = type)));
      return EventStream.of(point.fn.object.image.getProcess()).sender(
        {
          words: words.length,
          receive: (view, offset, process) =>
            callback(
              types.map((type, at) => process.valueOfBits(view.getBigInt64(offset + 8 * at, true), type)),
              process.pointLike(point),
            ),
        },
        words,
        sender,
      );
    };
    const resolve = (site: Site | undefined) => {
      const point = site?.point;
      if (!(point instanceof BPatch_point))
        throw new SnippetError("invalid", "an eventExpr has to be inserted at a point");
      const tree = trees.get(point) ?? treeAt(point);
      trees.set(point, tree);
      return tree;
    };
    super(build.deferred(builtin.void, resolve), parts);
    this.sender = sender;
  }

  /** How many of its events have been dropped, as of the last wait or poll. */
  getDropped(): number {
    return this.sender.dropped;
  }
}
