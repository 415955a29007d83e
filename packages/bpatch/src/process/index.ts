export {
  type BPatch_asyncEventType,
  type BPatch_exitType,
  BPatch_threadCreateEvent,
  BPatch_threadDestroyEvent,
  type BPatchAsyncThreadEventCallback,
  type BPatchDynamicCallCallback,
  type BPatchDynLibraryCallback,
  type BPatchExecCallback,
  type BPatchExitCallback,
  type BPatchForkCallback,
  type BPatchOneTimeCodeCallback,
  type BPatchPostForkCallback,
  type BPatchSignalHandlerCallback,
  type BPatchUserEventCallback,
  ExitedNormally,
  ExitedViaSignal,
  NoExit,
} from "./callbacks.js";
export type { OneTimeCodeOptions } from "./control/one-time-code.js";
export { type Environment, ProcessLibrary } from "./library.js";
export { BPatch_process } from "./process.js";
export { BPatch_thread } from "./thread.js";
