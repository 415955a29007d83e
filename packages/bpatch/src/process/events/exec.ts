import type { Process } from "@bpatch/proccontrol";
import { warn } from "../../library/errors.js";
import type { Mutatee } from "../mutatee.js";
import type { EventOf } from "./reactions.js";

/** Leaves a process whose exec has started a program that cannot be traced here. */
export function letGo(traced: Process): void {
  const { pid, refusal } = traced;
  traced.detach();
  warn("processControl", `process ${pid} has called exec and runs on untraced: ${refusal}`);
}

export function onExec(mutatee: Mutatee, event: EventOf<"exec">): void {
  if (mutatee.traced.refusal) {
    return mutatee.post(event, () => {
      letGo(mutatee.traced);
      if (!mutatee.traced.exitStatus) mutatee.forget();
    });
  }
  mutatee.replaceImage();
  const { space } = mutatee;
  mutatee.post(event, (thread) => {
    if (!event.isHeld || !space.isCurrent) return mutatee.applyCallbacks();
    try {
      mutatee.enterProgram(event.release);
      if (space.isCurrent) mutatee.status.whileHeld(() => mutatee.session.callbacks.exec?.(thread));
    } finally {
      mutatee.resumeUnlessStopped();
    }
  });
}
