import { ProcessError, type Thread } from "@bpatch/proccontrol";
import type { BPatch_function } from "../image/function.js";
import { fail, reporting } from "../library/errors.js";
import type { SnippetLike } from "../snippets/snippet.js";
import { BPatch_frame } from "../stack/frame.js";
import { walkStack } from "../stack/walk.js";
import type { BPatch_value } from "../types/values.js";
import type { BPatchOneTimeCodeCallback } from "./callbacks.js";
import type { OneTimeCodeOptions } from "./control/one-time-code.js";
import { descriptorOf, initialFunctionOf, recordedStartRoutine, stackTopOf } from "./image/thread-origin.js";
import type { Mutatee } from "./mutatee.js";
import { ProcessDelegate } from "./process-delegate.js";

/** One thread of a process. */
export class BPatch_thread extends ProcessDelegate {
  private wasDeadOnArrival = false;
  private startRoutine: number | null = null;

  /** @internal */
  constructor(
    private readonly mutatee: Mutatee,
    private readonly thread: Thread,
  ) {
    super(mutatee.process);
  }

  /** Its `pthread_t`. A thread that has none, as in a program that has not started, gives 0. */
  getTid(): bigint {
    // The first thread sets up its own thread pointer, so what was last seen of it may be out of date.
    if (this.thread.threadPointer === 0n && !this.thread.hasEnded)
      this.unlessEnded(() => this.thread.states());
    return reporting(() => descriptorOf(this.mutatee, this.thread));
  }

  /** The kernel's id. */
  getLWP(): number {
    return this.thread.tid;
  }

  /** A small number that no other live thread of the process has. The first thread's is 0. */
  getBPatchID(): number {
    return this.thread.index;
  }

  /** The function that was given to `pthread_create`, or `main`. Null if that cannot be told. */
  getInitialFunction(): BPatch_function | null {
    return reporting(() => {
      if (this.startRoutine !== null)
        return this.getProcess().getImage().functionContaining(this.startRoutine);
      return this.unlessEnded(() => initialFunctionOf(this.mutatee, this.thread)) ?? null;
    });
  }

  getInitialFunc(): BPatch_function | null {
    return this.getInitialFunction();
  }

  /** The high end of its stack, from which that grows down. */
  getStackTopAddr(): bigint {
    return reporting(() => BigInt(stackTopOf(this.thread)));
  }

  /** Whether it had ended already when the create callback was told of it. */
  isDeadOnArrival(): boolean {
    return this.wasDeadOnArrival;
  }

  /** Its frames, innermost first. A running process is stopped for as long as the walk takes. */
  getCallStack(): BPatch_frame[] {
    const { space, process, traced } = this.mutatee;
    return reporting(() => {
      space.checkUsable();
      const walk = () => walkStack(space, process.engine, this.thread.states());
      const frames = traced.isStopped ? walk() : traced.whilePaused(walk);
      return frames.map((frame) => new BPatch_frame(this, process.getImage(), frame));
    });
  }

  /** Runs a snippet on this thread, and gives its value. */
  oneTimeCode(snippet: SnippetLike, options?: OneTimeCodeOptions): BPatch_value | undefined {
    return this.getProcess().runOn(this.thread, snippet, options);
  }

  /** Runs a snippet on this thread as soon as the process is running. */
  oneTimeCodeAsync<T>(snippet: SnippetLike, userData?: T, callback?: BPatchOneTimeCodeCallback<T>): boolean {
    return this.getProcess().postTo(this.thread, snippet, userData, callback);
  }

  /** @internal Just before the create callbacks. */
  noteArrival(): void {
    this.wasDeadOnArrival = this.thread.hasEnded;
    this.startRoutine = this.unlessEnded(() => recordedStartRoutine(this.mutatee, this.thread)) ?? null;
  }

  private unlessEnded<T>(work: () => T): T | undefined {
    try {
      return this.thread.hasEnded ? undefined : work();
    } catch (error) {
      if (!(error instanceof ProcessError)) throw error;
      return ["ESRCH", "ESTALE", "EFAULT"].includes(error.code)
        ? undefined
        : fail("processControl", error.message);
    }
  }
}
