import { build, categoryOf, type Site, SnippetError } from "@bpatch/codegen";
import type { Type } from "@bpatch/symtab";
import { BPatch_point } from "../image/point.js";
import { expectCallback } from "../library/arguments.js";
import { registerDoorbell } from "../process/doorbells.js";
import type { BPatch_process } from "../process/index.js";
import type { BPatch_value } from "../types/values.js";
import { BPatch_snippet, building, type SnippetLike, toSnippet } from "./snippet.js";

/** The id that the threading library has for the running thread, as `BPatch_thread.getTid` gives it. */
export class BPatch_tidExpr extends BPatch_snippet {
  constructor(process?: BPatch_process);
  constructor() {
    super(build.threadId());
  }
}

/** The running thread's number, as `BPatch_thread.getBPatchID` gives it. */
export class BPatch_threadIndex extends BPatch_snippet {
  constructor() {
    super(build.threadIndex());
  }
}

let breakPointDoorbell: number | undefined;

/** Stops the process until `continueExecution`. It does nothing once the mutator has left. */
export class BPatch_breakPointExpr extends BPatch_snippet {
  constructor() {
    super(
      build.doorbell(
        () => (breakPointDoorbell ??= registerDoorbell(({ process }) => process.stopAtBreakPoint())),
      ),
    );
  }
}

export type BPatchStopThreadCallback = (point: BPatch_point, value: BPatch_value | undefined) => void;

/** Holds the thread that runs it while the mutator's callback is given the point and the calculation's value. */
export class BPatch_stopThreadExpr extends BPatch_snippet {
  constructor(callback: BPatchStopThreadCallback, calculation: SnippetLike = 0) {
    expectCallback(callback);
    const part = toSnippet(calculation, "the calculation");
    const doorbells = new WeakMap<BPatch_point, number>();
    const doorbellAt = (site: Site | undefined, type: Type) => {
      const point = site?.point;
      if (!(point instanceof BPatch_point)) {
        throw new SnippetError("invalid", "a stopThreadExpr has to be inserted at a point");
      }
      const id =
        doorbells.get(point) ??
        registerDoorbell(
          ({ process, value }) =>
            callback(
              process.pointLike(point),
              categoryOf(type) === "void" ? undefined : process.valueOfBits(value, type),
            ),
          point.fn.space,
        );
      doorbells.set(point, id);
      return id;
    };
    super(
      building(() => build.doorbell(doorbellAt, part.expr)),
      [part],
    );
  }
}
