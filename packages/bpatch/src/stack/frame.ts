import type { BPatch_function } from "../image/function.js";
import type { BPatch_image } from "../image/image.js";
import { reporting } from "../library/errors.js";
import type { BPatch_thread } from "../process/index.js";
import type { StackFrame } from "./walk.js";

export const BPatch_frameNormal = "frameNormal";
export const BPatch_frameSignal = "frameSignal";
export const BPatch_frameTrampoline = "frameTrampoline";
export type BPatch_frameType =
  typeof BPatch_frameNormal | typeof BPatch_frameSignal | typeof BPatch_frameTrampoline;

const frameTypes = {
  normal: BPatch_frameNormal,
  signal: BPatch_frameSignal,
  trampoline: BPatch_frameTrampoline,
} as const;

/** One frame of a call stack, as it was when the stack was walked. */
export class BPatch_frame {
  /** @internal */
  constructor(
    private readonly thread: BPatch_thread,
    private readonly image: BPatch_image,
    private readonly frame: StackFrame,
  ) {}

  getFrameType(): BPatch_frameType {
    return frameTypes[this.frame.kind];
  }

  /** Where the frame pointer points, or would if the function kept one. */
  getFP(): bigint {
    return this.frame.framePointer;
  }

  /** The next instruction, which for a caller is the return address. In moved code, the place that it came from. */
  getPC(): bigint {
    return BigInt(this.frame.pc);
  }

  getThread(): BPatch_thread {
    return this.thread;
  }

  /** Null for a trampoline, and for code that is in no known function. */
  findFunction(): BPatch_function | null {
    const { object, address } = this.frame;
    return reporting(() => {
      const parsed = object?.code.functionContaining(address - object.bias);
      return object && parsed ? this.image.objectFor(object).functionAt(parsed.address) : null;
    });
  }
}
