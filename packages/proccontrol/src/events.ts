import type { Process } from "./process.js";
import type { Thread } from "./thread.js";

/** How a process ended: one of the two is null. */
export interface ExitStatus {
  readonly code: number | null;
  readonly signal: number | null;
}

/** The events that are reported only on request. */
export interface Interest {
  /** `thread-start` and `thread-end`, which hold nothing. */
  readonly threads?: boolean;
  /** `thread-start`, which holds the new thread before its first instruction. */
  readonly holdsNewThreads?: boolean;
  /** Children are traced and reported by `fork`. Otherwise they are left to run by themselves. */
  readonly forks?: boolean;
  /** `exec` holds the thread. It is reported either way. */
  readonly execs?: boolean;
  /** `exiting`. */
  readonly exits?: boolean;
  /** `message`. */
  readonly messages?: boolean;
  /** `signal`, for these numbers. */
  readonly signals?: Iterable<number>;
}

export type CallOutcome =
  | { readonly kind: "returned"; readonly value: bigint }
  | { readonly kind: "crashed"; readonly signal: number }
  /** `lost` means that the thread ended or called exec. */
  | { readonly kind: "aborted" | "lost" };

interface Held {
  readonly thread: Thread;
  /** The thread stays still until this is called. */
  readonly release: () => void;
}

export type ProcessEvent = { readonly process: Process } & (
  | (Held & { readonly kind: "thread-start"; readonly isHeld: boolean })
  | (Held & { readonly kind: "exec"; readonly isHeld: boolean })
  | { readonly kind: "thread-end"; readonly thread: Thread }
  /** Every thread has been stopped by `signal`, or they go on again if it is 0. */
  | { readonly kind: "job-control"; readonly signal: number }
  /** The signal is delivered on release. */
  | (Held & { readonly kind: "signal"; readonly signal: number; readonly pc: number })
  | (Held & {
      readonly kind: "doorbell";
      readonly id: number;
      readonly value: bigint;
      readonly second: bigint;
    })
  | { readonly kind: "message"; readonly thread: Thread; readonly bytes: Uint8Array }
  | {
      readonly kind: "call-end";
      readonly thread: Thread;
      readonly call: number;
      readonly outcome: CallOutcome;
    }
  | (Held & { readonly kind: "breakpoint" })
  /**
   * Releasing lets both threads go on. A child that shares its parent's memory, as that of vfork does, is
   * reported only once it has called exec, with `hasNewImage`.
   */
  | (Held & { readonly kind: "fork"; readonly child: Thread; readonly hasNewImage: boolean })
  /** The last thread is ending. Memory can still be read, but no code can run. */
  | (Held & { readonly kind: "exiting"; readonly status: ExitStatus })
  | { readonly kind: "exit"; readonly status: ExitStatus }
  /** The tracer process was killed, so the process is no longer traced. */
  | { readonly kind: "lost" }
);
