import type { Thread } from "@bpatch/proccontrol";
import { attempt } from "../../library/errors.js";
import type { Mutatee } from "../mutatee.js";
import { letGo } from "./exec.js";
import type { EventOf } from "./reactions.js";

/** The threads whose next fork the pre-fork callback has been told of. */
const announced = new WeakSet<Thread>();

/** A thread is at the entry of the C library's `fork`. */
export function onForkCall(mutatee: Mutatee, event: EventOf<"doorbell">): void {
  announced.add(event.thread);
  mutatee.post(event, (thread) => {
    mutatee.status.whileHeld(() => mutatee.session.callbacks.preFork?.(thread, null));
  });
}

function removeSnippets({ process: { engine, changes } }: Mutatee): void {
  const inherited = new Set(engine.mutations().filter((each) => each.kind !== "insert" || !each.internal));
  changes.undo([...inherited]);
  changes.forget((mutation) => inherited.has(mutation));
}

export function onFork(parent: Mutatee, event: EventOf<"fork">): void {
  const { callbacks } = parent.session;
  if (event.child.process.refusal) return parent.post(event, () => letGo(event.child.process));
  // Made at once, while the parent's snippets are still those that the child has copies of.
  const child = parent.adoptChild(event.child, event.hasNewImage);
  const isAnnounced = announced.delete(event.thread);

  // The child is let go unless the user has been given it, even if this is never delivered.
  const release = () => {
    try {
      if (!child.isListed && child.traced.isTraced) child.detach(false);
      if (!child.isListed) child.forget();
    } finally {
      event.release();
    }
  };

  parent.post({ thread: event.thread, release }, (thread) => {
    if (child.isUsable && !parent.inheritsSnippets) attempt(() => removeSnippets(child));
    // Before it could run, a child with a new image has to be let go of the hold that the fork put on it.
    const startsProgram = event.hasNewImage && callbacks.postFork !== null && child.isUsable;
    if (startsProgram) child.enterProgram(event.release);
    try {
      parent.status.whileHeld(() => {
        if (!isAnnounced) callbacks.preFork?.(thread, null);
        if (!callbacks.postFork) return;
        child.isListed = true;
        child.status.whileHeld(() => callbacks.postFork?.(thread, child.threadFor(event.child)));
      });
      if (startsProgram) child.status.whileHeld(() => callbacks.exec?.(child.threadFor(event.child)));
    } finally {
      if (startsProgram) child.resumeUnlessStopped();
    }
  });
}
