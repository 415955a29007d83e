import type { BPatch_function } from "../image/function.js";
import type { BPatch_module } from "../image/module.js";
import type { BPatch_point } from "../image/point.js";
import type { BPatch_value } from "../types/values.js";
import type { BPatch_process } from "./process.js";
import type { BPatch_thread } from "./thread.js";

export const NoExit = "NoExit";
export const ExitedNormally = "ExitedNormally";
export const ExitedViaSignal = "ExitedViaSignal";
export type BPatch_exitType = typeof NoExit | typeof ExitedNormally | typeof ExitedViaSignal;

export const BPatch_threadCreateEvent = "threadCreateEvent";
export const BPatch_threadDestroyEvent = "threadDestroyEvent";
export type BPatch_asyncEventType = typeof BPatch_threadCreateEvent | typeof BPatch_threadDestroyEvent;

export type BPatchAsyncThreadEventCallback = (process: BPatch_process, thread: BPatch_thread) => void;
export type BPatchExecCallback = (thread: BPatch_thread) => void;
/** `child` is null before the fork. */
export type BPatchForkCallback = (parent: BPatch_thread, child: BPatch_thread | null) => void;
export type BPatchPostForkCallback = (parent: BPatch_thread, child: BPatch_thread) => void;
export type BPatchExitCallback = (thread: BPatch_thread, exitType: BPatch_exitType) => void;
/** `module` is the whole library. */
export type BPatchDynLibraryCallback = (thread: BPatch_thread, module: BPatch_module, load: boolean) => void;
/** `value` is undefined if the snippet has none, or failed. */
export type BPatchOneTimeCodeCallback<T = unknown> = (
  thread: BPatch_thread,
  userData: T,
  value: BPatch_value | undefined,
) => void;
/** `point` is null outside every known function. `handlers` is empty unless the program catches the signal. */
export type BPatchSignalHandlerCallback = (
  point: BPatch_point | null,
  signal: number,
  handlers: bigint[],
) => void;
export type BPatchUserEventCallback = (process: BPatch_process, message: Buffer, size: number) => void;
/** `callee` is null if the target is in no known function. */
export type BPatchDynamicCallCallback = (point: BPatch_point, callee: BPatch_function | null) => void;

/** The callbacks of which there is at most one. */
export interface SingleCallbacks {
  exec: BPatchExecCallback | null;
  preFork: BPatchForkCallback | null;
  postFork: BPatchPostForkCallback | null;
  exit: BPatchExitCallback | null;
  library: BPatchDynLibraryCallback | null;
  oneTimeCode: BPatchOneTimeCodeCallback | null;
  signal: BPatchSignalHandlerCallback | null;
}

export interface Callbacks extends SingleCallbacks {
  /** The signals that the signal callback is for. */
  signals: readonly number[];
  readonly threadCreateEvent: Set<BPatchAsyncThreadEventCallback>;
  readonly threadDestroyEvent: Set<BPatchAsyncThreadEventCallback>;
  readonly userEvent: Set<BPatchUserEventCallback>;
  readonly dynamicCall: Set<BPatchDynamicCallCallback>;
}

export function noCallbacks(): Callbacks {
  return {
    exec: null,
    preFork: null,
    postFork: null,
    exit: null,
    library: null,
    oneTimeCode: null,
    signal: null,
    signals: [],
    threadCreateEvent: new Set(),
    threadDestroyEvent: new Set(),
    userEvent: new Set(),
    dynamicCall: new Set(),
  };
}
