import type { Mutatee } from "../mutatee.js";
import type { EventOf } from "./reactions.js";

export function onExec(mutatee: Mutatee, event: EventOf<"exec">): void {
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
