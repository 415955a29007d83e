import type { ProcessEvent } from "@bpatch/proccontrol";
import { fail } from "../../library/errors.js";
import { HookDoorbell, ringDoorbell } from "../doorbells.js";
import type { Mutatee } from "../mutatee.js";
import { onExec } from "./exec.js";
import { onExit, onExitCall, onExiting } from "./exit.js";
import { onFork, onForkCall } from "./fork.js";
import { onLoaderChange } from "./libraries.js";
import { onSignal } from "./signals.js";

export type EventOf<Kind extends ProcessEvent["kind"]> = ProcessEvent & { readonly kind: Kind };

function onDoorbell(mutatee: Mutatee, event: EventOf<"doorbell">): void {
  const { id, value, second } = event;
  if (id === HookDoorbell.exit) return onExitCall(mutatee, event);
  if (id === HookDoorbell.fork) return onForkCall(mutatee, event);
  if (id === HookDoorbell.loader) return onLoaderChange(mutatee, event);
  mutatee.post(event, (thread) => ringDoorbell(id, { process: mutatee.process, thread, value, second }));
}

function onThreadStart(mutatee: Mutatee, event: EventOf<"thread-start">): void {
  const { threadCreateEvent } = mutatee.session.callbacks;
  mutatee.post(event.isHeld ? event : { thread: event.thread }, (thread) => {
    if (event.isHeld) {
      for (const callback of mutatee.beforeNextThread.splice(0)) callback();
      mutatee.applyCallbacks();
    }
    if (threadCreateEvent.size > 0) thread.noteArrival();
    for (const callback of [...threadCreateEvent]) callback(mutatee.process, thread);
  });
}

/** Brings a mutatee up to date with an event, and posts what the user is to be told. It runs no callback. */
export function react(mutatee: Mutatee, event: ProcessEvent): void {
  const { callbacks } = mutatee.session;
  switch (event.kind) {
    case "thread-start":
      return onThreadStart(mutatee, event);
    case "thread-end":
      return mutatee.post(event, (thread) => {
        for (const callback of [...callbacks.threadDestroyEvent]) callback(mutatee.process, thread);
      });
    case "message":
      return mutatee.post(event, () => {
        const message = Buffer.from(event.bytes);
        for (const callback of [...callbacks.userEvent]) callback(mutatee.process, message, message.length);
      });
    case "job-control":
      // It takes its turn, so that the callbacks of all that came before a stop have run when it is seen.
      return mutatee.post({}, () => mutatee.status.noteJobControl(event.signal));
    case "doorbell":
      return onDoorbell(mutatee, event);
    case "signal":
      return onSignal(mutatee, event);
    case "call-end":
      return mutatee.calls.noteEnd(event.call, event.outcome);
    case "breakpoint":
      return mutatee.startup.noteBreakpoint(event);
    case "fork":
      return onFork(mutatee, event);
    case "exec":
      return onExec(mutatee, event);
    case "exiting":
      return onExiting(mutatee, event);
    case "exit":
      return onExit(mutatee, event.status);
    case "lost":
      mutatee.forget();
      return mutatee.post({}, () =>
        fail(
          "processControl",
          `process ${mutatee.pid} is no longer under control: the tracer process was killed`,
        ),
      );
  }
}
