import type { CallOptions, CallOutcome, Thread } from "@bpatch/proccontrol";
import { BPatchError } from "../../library/errors.js";
import type { Mutatee } from "../mutatee.js";

/** As much as a main thread has. Only the pages that are used take memory. */
const STACK_SIZE = 8 << 20;
/** After this long, a call may be waiting for a lock that another thread holds. */
const PATIENCE_MS = 100;

interface RunOptions {
  readonly args?: readonly bigint[];
  readonly stackTop?: number;
  readonly timeoutMs?: number;
  /** Whether the other threads of a stopped process get to run if the call is slow. */
  readonly mayNeedOthers?: boolean;
}

/** Runs functions in a process's threads. */
export class Calls {
  private readonly awaited = new Map<number, (outcome: CallOutcome) => void>();
  private freeStacks: number[] = [];

  constructor(private readonly mutatee: Mutatee) {}

  /** For a call that takes no lock and changes nothing. */
  anyThread(): Thread {
    const { session, traced } = this.mutatee;
    const thread = session.callbackThread(this.mutatee);
    const chosen = thread && !thread.hasEnded ? thread : traced.threads().at(0);
    if (!chosen)
      throw new BPatchError("badState", `process ${traced.pid} has ended, so no code can run in it`);
    return chosen;
  }

  /** `onEnd` is called as the event is absorbed, so it must not run the user's code. */
  start(thread: Thread, entry: number, options: CallOptions, onEnd: (outcome: CallOutcome) => void): number {
    const call = thread.startCall(entry, options);
    this.awaited.set(call, onEnd);
    return call;
  }

  /** Waits for the call. When the time runs out, it is cut short. */
  run(
    thread: Thread,
    entry: number,
    { args, stackTop, timeoutMs = Infinity, mayNeedOthers }: RunOptions,
  ): CallOutcome {
    const { session, traced, space } = this.mutatee;
    let outcome: CallOutcome | undefined;
    const call = this.start(thread, entry, { args, stackTop }, (ended) => (outcome = ended));
    const isOver = () => outcome !== undefined || !traced.isTraced;
    session.uninterrupted(() => {
      const patience = Math.min(PATIENCE_MS, timeoutMs);
      if (
        !session.runUntil(isOver, (delivery) => delivery.thread === thread, patience) &&
        timeoutMs > patience
      ) {
        if (mayNeedOthers) traced.runDuring(call);
        session.runUntil(isOver, ({ mutatee }) => mutatee === this.mutatee, timeoutMs - patience);
      }
      if (!isOver()) this.mutatee.unlessGone(() => thread.abortCall(call));
      session.runUntil(isOver, () => false);
      space.noteRunning();
    });
    return outcome ?? { kind: "lost" };
  }

  noteEnd(call: number, outcome: CallOutcome): void {
    const onEnd = this.awaited.get(call);
    this.awaited.delete(call);
    onEnd?.(outcome);
  }

  /** The end of a stack for one call. The thread's own may be as small as a goroutine's, or nearly full. */
  takeStack(): number {
    const { space, traced } = this.mutatee;
    const reused = this.freeStacks.pop();
    if (reused !== undefined) return reused;
    const start = space.mapUnkept("data", STACK_SIZE);
    if (start === null) throw new BPatchError("outOfMemory", `process ${traced.pid} has no room for a stack`);
    // An overflow has to fault, and not run into whatever lies below.
    traced.systemCall("mprotect", start, traced.pageSize, 0);
    return start + STACK_SIZE;
  }

  giveBackStack(top: number): void {
    this.freeStacks.push(top);
  }

  unmapStacks(): void {
    for (const end of this.freeStacks.splice(0)) this.mutatee.space.unmap({ start: end - STACK_SIZE, end });
  }

  forgetStacks(): void {
    this.freeStacks = [];
  }
}
