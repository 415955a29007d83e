import type { ExitStatus } from "@bpatch/proccontrol";
import type { Mutatee } from "../mutatee.js";
import type { BPatch_thread } from "../thread.js";
import type { EventOf } from "./reactions.js";

const EXIT_CODE_BITS = 0xffn;

/** The callback runs at the first of the three moments that we learn of. */
function announceExit(mutatee: Mutatee, thread: BPatch_thread, exit: ExitStatus): void {
  if (!mutatee.status.noteExit(exit)) return;
  mutatee.session.callbacks.exit?.(thread, mutatee.status.exitType);
}

/** The process counts as terminated from its callback on, so it has to be so in fact before the user goes on. */
function postLastMoment(mutatee: Mutatee, event: EventOf<"doorbell" | "exiting">, exit: ExitStatus): void {
  if (mutatee.status.exit) return event.release();
  mutatee.post(event, (thread) => {
    if (mutatee.status.exit || (mutatee.isKilled && exit.signal === null)) return;
    try {
      announceExit(mutatee, thread, exit);
    } finally {
      event.release();
      mutatee.awaitEnd();
    }
  });
}

/** The program has called `_exit`, and can still run code. */
export function onExitCall(mutatee: Mutatee, event: EventOf<"doorbell">): void {
  postLastMoment(mutatee, event, { code: Number(event.value & EXIT_CODE_BITS), signal: null });
}

/** Its last thread is ending, and its memory can still be read. */
export function onExiting(mutatee: Mutatee, event: EventOf<"exiting">): void {
  postLastMoment(mutatee, event, event.status);
}

export function onExit(mutatee: Mutatee, exit: ExitStatus): void {
  mutatee.space.table.leaveFamily();
  mutatee.asyncCode.dropWaiting();
  mutatee.post({}, (thread) => announceExit(mutatee, thread, exit));
}
