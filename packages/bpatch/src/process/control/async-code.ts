import type { Expr } from "@bpatch/codegen";
import { type CallOutcome, ProcessError, type Thread } from "@bpatch/proccontrol";
import type { Standalone } from "../../engine/index.js";
import { reportAloud } from "../../library/errors.js";
import type { BPatch_value } from "../../types/values.js";
import type { Mutatee } from "../mutatee.js";
import type { BPatch_thread } from "../thread.js";
import { failureOf, prepare, valueOf } from "./one-time-code.js";
import { chooseThread } from "./thread-choice.js";

interface Request {
  readonly code: Standalone;
  readonly onDone: (thread: BPatch_thread, value: BPatch_value | undefined) => void;
}

/** Requests for one thread, or for any if that is undefined. They run in the order in which they were made. */
type Lane = Thread | undefined;

/** One-time code that the mutator does not wait for. */
export class AsyncCode {
  private readonly waiting = new Map<Lane, Request[]>();
  private readonly busy = new Set<Lane>();

  constructor(private readonly mutatee: Mutatee) {}

  add(expr: Expr, thread: Lane, onDone: Request["onDone"]): void {
    prepare(this.mutatee, expr, thread);
    const requests = this.waiting.get(thread) ?? [];
    requests.push({ code: this.mutatee.process.engine.standalone(expr), onDone });
    this.waiting.set(thread, requests);
    this.startWaiting();
  }

  startWaiting(): void {
    const { status, traced } = this.mutatee;
    const lanes = [...this.waiting.keys()].filter((lane) => !this.busy.has(lane));
    if (status.isStopped || lanes.length === 0) return;
    this.mutatee.unlessGone(() => {
      const wasStopped = traced.isStopped;
      traced.stop();
      try {
        for (const lane of lanes) this.startLane(lane);
      } finally {
        if (!wasStopped) traced.resume();
      }
    });
  }

  /** The program has gone, so what has not begun never will. */
  dropWaiting(): void {
    for (const [lane, requests] of this.waiting) {
      for (const request of requests)
        this.finish(request, lane ?? this.mutatee.firstThread, { kind: "lost" });
    }
    this.waiting.clear();
  }

  /** The calls are piled on the thread, last first, so that it runs all of them before any more of the program. */
  private startLane(lane: Lane): void {
    const { calls, space } = this.mutatee;
    const stackTop = calls.takeStack();
    const requests = this.waiting.get(lane) ?? [];
    const thread = lane ?? chooseThread(this.mutatee, (chosen) => chosen);
    let left = requests.length;
    this.waiting.delete(lane);
    this.busy.add(lane);

    const onEnd = (request: Request, outcome: CallOutcome) => {
      this.finish(request, thread, outcome);
      if (--left > 0) return;
      this.busy.delete(lane);
      if (space.isCurrent) calls.giveBackStack(stackTop);
      this.mutatee.post({}, () => this.startWaiting());
    };
    for (const request of requests.reverse()) {
      try {
        calls.start(thread, request.code.entry, { stackTop, whileStopped: false }, (outcome) =>
          onEnd(request, outcome),
        );
      } catch (error) {
        if (!(error instanceof ProcessError)) throw error;
        onEnd(request, { kind: "lost" });
      }
    }
  }

  private finish({ code, onDone }: Request, thread: Thread, outcome: CallOutcome): void {
    const { mutatee } = this;
    const { space } = mutatee;
    let value: BPatch_value | undefined;
    try {
      if (outcome.kind === "returned") value = valueOf(mutatee, code);
    } catch (error) {
      // An exec has taken the value with it.
      if (!(error instanceof ProcessError)) throw error;
    }
    mutatee.post({ thread }, (apiThread) => {
      if (space.isCurrent) mutatee.unlessGone(() => code.release());
      mutatee.status.hasNews = true;
      if (outcome.kind !== "returned") reportAloud(failureOf(outcome, thread));
      onDone(apiThread, value);
    });
  }
}
