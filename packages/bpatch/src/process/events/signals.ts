import type { BPatch_point } from "../../image/point.js";
import { reporting } from "../../library/errors.js";
import type { Mutatee } from "../mutatee.js";
import type { EventOf } from "./reactions.js";

/** The kernel's `struct sigaction` is three words, the handler first, and a signal set. */
const ACTION_WORDS = 3;
const SIGNAL_SET_SIZE = 8;
const SIG_IGN = 1n;

function handlersOf({ traced, process: { engine } }: Mutatee, signal: number): bigint[] {
  const action = engine.heap.allocate(ACTION_WORDS * traced.architecture.wordSize + SIGNAL_SET_SIZE);
  try {
    traced.systemCall("rt_sigaction", signal, 0, action, SIGNAL_SET_SIZE);
    const handler = traced.memory.readWord(action);
    return handler > SIG_IGN ? [handler] : [];
  } finally {
    engine.heap.free(action);
  }
}

function pointAt({ process }: Mutatee, pc: number): BPatch_point | null {
  const address = process.engine.locate(pc)?.address ?? pc;
  const fn = process.getImage().functionContaining(address);
  return fn?.pointAt({ kind: "instruction", address: address - fn.object.mapped.bias }) ?? null;
}

export function onSignal(mutatee: Mutatee, event: EventOf<"signal">): void {
  const { space } = mutatee;
  mutatee.post(event, () => {
    const { signal: callback } = mutatee.session.callbacks;
    if (!callback || !space.isCurrent || mutatee.isKilled) return;
    const [point, handlers] = reporting(
      () => [pointAt(mutatee, event.pc), handlersOf(mutatee, event.signal)] as const,
    );
    callback(point, event.signal, handlers);
  });
}
