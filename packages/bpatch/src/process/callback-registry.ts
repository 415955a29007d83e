import { constants } from "node:os";
import { expectCallback, expectItems, expectOneOf, wrongArgument } from "../library/arguments.js";
import { attempt, refuse } from "../library/errors.js";
import {
  type BPatch_asyncEventType,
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
  type SingleCallbacks,
} from "./callbacks.js";
import { Session } from "./events/session.js";

const THREAD_EVENTS = [BPatch_threadCreateEvent, BPatch_threadDestroyEvent] as const;
const LAST_SIGNAL = 64;

function toSignal(value: unknown): number {
  const named = Object.entries(constants.signals).find(([name]) => name === value)?.[1];
  const signal = named ?? (typeof value === "bigint" ? Number(value) : value);
  if (typeof signal === "number" && Number.isInteger(signal) && signal >= 1 && signal <= LAST_SIGNAL)
    return signal;
  return wrongArgument("a signal", `a number from 1 to ${LAST_SIGNAL} or a name such as "SIGINT"`, value);
}

/**
 * The calls of `BPatch` that register callbacks. They hold for every process, present and future.
 * Where there can be only one callback, registering gives the one before, and null removes it.
 */
export abstract class CallbackRegistry {
  /** @internal */
  protected readonly session = new Session();

  /** It runs at the last moment at which the process can run one-time code, or else as the process ends. */
  registerExitCallback(callback: BPatchExitCallback | null): BPatchExitCallback | null {
    return this.swap("exit", callback);
  }

  /** It runs when the new program's libraries are mapped, before any constructor. */
  registerExecCallback(callback: BPatchExecCallback | null): BPatchExecCallback | null {
    return this.swap("exec", callback);
  }

  registerPreForkCallback(callback: BPatchForkCallback | null): BPatchForkCallback | null {
    return this.swap("preFork", callback);
  }

  /** Children are followed only while there is one. */
  registerPostForkCallback(callback: BPatchPostForkCallback | null): BPatchPostForkCallback | null {
    return this.swap("postFork", callback);
  }

  /** It runs before a new library's constructors, and after an old one has been unmapped. */
  registerDynLinkCallback(callback: BPatchDynLibraryCallback | null): BPatchDynLibraryCallback | null {
    return this.swap("library", callback);
  }

  registerDynLibraryCallback(callback: BPatchDynLibraryCallback | null): BPatchDynLibraryCallback | null {
    return this.registerDynLinkCallback(callback);
  }

  /** It runs for each `oneTimeCodeAsync` that has finished. */
  registerOneTimeCodeCallback<T>(
    callback: BPatchOneTimeCodeCallback<T> | null,
  ): BPatchOneTimeCodeCallback | null {
    return this.swap("oneTimeCode", callback as BPatchOneTimeCodeCallback | null);
  }

  /** It runs when a thread is about to get one of `signals`, which it then does. The default is all of them. */
  registerSignalHandlerCallback(
    callback: BPatchSignalHandlerCallback | null,
    signals?: Iterable<number | bigint | NodeJS.Signals>,
  ): BPatchSignalHandlerCallback | null {
    this.session.callbacks.signals = signals
      ? expectItems(signals, "the signals").map(toSignal)
      : Array.from({ length: LAST_SIGNAL }, (_, index) => index + 1);
    return this.swap("signal", callback);
  }

  /** The thread does not wait for the callback, and may have ended by the time that it runs. */
  registerThreadEventCallback(
    type: BPatch_asyncEventType,
    callback: BPatchAsyncThreadEventCallback,
  ): boolean {
    return attempt(() =>
      this.add(this.session.callbacks[expectOneOf(type, THREAD_EVENTS, "the event")], callback),
    );
  }

  removeThreadEventCallback(type: BPatch_asyncEventType, callback: BPatchAsyncThreadEventCallback): boolean {
    return attempt(() =>
      this.unregister(this.session.callbacks[expectOneOf(type, THREAD_EVENTS, "the event")], callback),
    );
  }

  /** It gets what a mutatee sends with `DYNINSTuserMessage`. */
  registerUserEventCallback(callback: BPatchUserEventCallback): boolean {
    return attempt(() => this.add(this.session.callbacks.userEvent, callback));
  }

  removeUserEventCallback(callback: BPatchUserEventCallback): boolean {
    return this.unregister(this.session.callbacks.userEvent, callback);
  }

  /** It is told of the calls at each point that has had `monitorCalls()`. */
  registerDynamicCallCallback(callback: BPatchDynamicCallCallback): boolean {
    return attempt(() => this.add(this.session.callbacks.dynamicCall, callback));
  }

  removeDynamicCallCallback(callback: BPatchDynamicCallCallback): boolean {
    return this.unregister(this.session.callbacks.dynamicCall, callback);
  }

  private swap<Name extends keyof SingleCallbacks>(
    name: Name,
    callback: SingleCallbacks[Name],
  ): SingleCallbacks[Name] {
    const callbacks: SingleCallbacks = this.session.callbacks;
    const previous = callbacks[name];
    callbacks[name] = callback === null ? callback : expectCallback(callback);
    this.apply();
    return previous;
  }

  private add<T>(callbacks: Set<T>, callback: T): void {
    callbacks.add(expectCallback(callback));
    this.apply();
  }

  private unregister<T>(callbacks: Set<T>, callback: T): boolean {
    if (!callbacks.delete(callback)) return refuse("badArgument", "that callback is not registered");
    this.apply();
    return true;
  }

  private apply(): void {
    for (const mutatee of [...this.session.mutatees.values()]) mutatee.applyCallbacks();
  }
}
