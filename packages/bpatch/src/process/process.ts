import type { Thread } from "@bpatch/proccontrol";
import { inheritEvents } from "../events/stream.js";
import type { BPatch_function } from "../image/function.js";
import type { BPatch_point } from "../image/point.js";
import {
  type AddressLike,
  expectCallback,
  expectString,
  toAddress,
  wrongArgument,
} from "../library/arguments.js";
import { attempt, fail, reporting } from "../library/errors.js";
import { dumpCore } from "../rewriting/dump/core.js";
import { dumpImage, dumpPatchedImage } from "../rewriting/dump/images.js";
import type { SnippetLike } from "../snippets/snippet.js";
import type { AddressSpace } from "../space/address-space.js";
import { BPatch_addressSpace } from "../space/bpatch-address-space.js";
import type { BPatch_value } from "../types/values.js";
import { type BPatch_exitType, type BPatchOneTimeCodeCallback, ExitedNormally } from "./callbacks.js";
import { loadLibrary } from "./control/load-library.js";
import { type OneTimeCodeOptions, resultOf, runOneTimeCode } from "./control/one-time-code.js";
import type { Mutatee } from "./mutatee.js";
import type { Status } from "./status.js";
import type { BPatch_thread } from "./thread.js";

/** A running program: its threads and its address space. */
export class BPatch_process extends BPatch_addressSpace {
  /** For each program that it has run, the libraries that were loaded with `reload`. */
  private readonly reloaded = new WeakMap<AddressSpace, readonly string[]>();

  /** @internal */
  constructor(
    /** @internal */ readonly mutatee: Mutatee,
    parent?: BPatch_process,
  ) {
    super(mutatee.space, parent);
    if (!parent) return;
    inheritEvents(parent, this);
    this.reloaded.set(this.memory, parent.reloaded.get(parent.memory) ?? []);
  }

  getPid(): number {
    return this.mutatee.pid;
  }

  /** Stops every thread. The program cannot tell, and neither can its parent. */
  stopExecution(): boolean {
    return attempt(() => this.mutatee.stop());
  }

  /** Also ends a stop by SIGSTOP or job control, by sending SIGCONT. After its exit callback, it goes on unasked. */
  continueExecution(): boolean {
    const { session, status } = this.mutatee;
    session.poll();
    if (status.exitType === ExitedNormally && session.callbackThread(this.mutatee)) return true;
    return attempt(() => this.mutatee.resume());
  }

  /** Kills the process, and returns once it has gone and the exit callback has run. */
  terminateExecution(): boolean {
    return attempt(() => this.mutatee.kill());
  }

  isStopped(): boolean {
    return this.stopSignal() > 0;
  }

  /** SIGSTOP if the mutator stopped it, and -1 if it is not stopped. */
  stopSignal(): number {
    const { status } = this;
    if (this.isAskedByMainLine) status.reportStop();
    return (this.mutatee.traced.isTraced && status.stopSignal) || -1;
  }

  isTerminated(): boolean {
    const { status } = this;
    if (this.isAskedByMainLine) status.reportExit();
    return status.exit !== null;
  }

  isDetached(): boolean {
    return !this.mutatee.traced.isTraced && this.mutatee.traced.exitStatus === null;
  }

  terminationStatus(): BPatch_exitType {
    return this.status.exitType;
  }

  /** -1 unless it has exited normally. */
  getExitCode(): number {
    return this.status.exit?.code ?? -1;
  }

  /** -1 unless a signal has ended it. */
  getExitSignal(): number {
    return this.status.exit?.signal ?? -1;
  }

  /** Resolves once the process has ended, or with `NoExit` if it is detached first. It does not continue it. */
  waitForExit(): Promise<BPatch_exitType> {
    const { session, status } = this.mutatee;
    return session.when(() => (status.exit || this.isDetached() ? status.exitType : undefined));
  }

  /**
   * Lets the process run on by itself, with its snippets. With `cont` false, a stop by SIGSTOP or job control
   * stays in force; a stop by the mutator cannot.
   */
  detach(cont = true): boolean {
    return attempt(() => {
      this.memory.checkUsable();
      this.mutatee.detach(cont);
    });
  }

  /** Removes it from `getProcesses`. A created process is killed, and an attached one is detached. */
  dispose(): void {
    reporting(() => this.mutatee.dispose());
  }

  [Symbol.dispose](): void {
    this.dispose();
  }

  /** The live threads, in the order of their `getBPatchID`. */
  getThreads(): BPatch_thread[] {
    return this.mutatee.traced.threads().map((thread) => this.mutatee.threadFor(thread));
  }

  /** The live thread with that `getTid`. */
  getThread(tid: AddressLike): BPatch_thread | null {
    const wanted = BigInt(toAddress(tid, "the thread's id"));
    return this.getThreads().find((thread) => thread.getTid() === wanted) ?? null;
  }

  /** The live thread with that `getBPatchID`. */
  getThreadByIndex(index: number): BPatch_thread | null {
    return this.getThreads().find((thread) => thread.getBPatchID() === index) ?? null;
  }

  isMultithreaded(): boolean {
    return this.getThreads().length > 1;
  }

  supportsUserThreadEvents(): boolean {
    return true;
  }

  /** Whether the children that it forks from now on keep its snippets and replacements, as they do by default. */
  setInheritSnippets(inherit: boolean): void {
    this.mutatee.inheritsSnippets = Boolean(inherit);
    this.mutatee.applyCallbacks();
  }

  /** Loads a shared library, as `dlopen` would, and runs its constructors. With `reload`, a dumped image needs it too. */
  loadLibrary(name: string, reload = false): boolean {
    return attempt(() => {
      loadLibrary(this.mutatee, expectString(name, "the library's name"));
      if (reload) this.reloaded.set(this.memory, [...(this.reloaded.get(this.memory) ?? []), name]);
    });
  }

  /** Whether one-time code can run. It cannot in the exit callback of a fatal signal or a bare exit system call. */
  canRunCode(): boolean {
    return this.mutatee.traced.threads().length > 0;
  }

  /** Runs a snippet now, and gives its value. In a callback, the callback's thread runs it. */
  oneTimeCode(snippet: SnippetLike, options?: OneTimeCodeOptions): BPatch_value | undefined {
    return this.runOn(undefined, snippet, options);
  }

  /** Runs a snippet as soon as the process is running. `callback` is called in place of the registered one. */
  oneTimeCodeAsync<T>(snippet: SnippetLike, userData?: T, callback?: BPatchOneTimeCodeCallback<T>): boolean {
    return this.postTo(undefined, snippet, userData, callback);
  }

  /** `dumpPatchedImage` needs no preparation. */
  enableDumpPatchedImage(): void {}

  /** Saves a program that starts afresh and runs alone, with the snippets and replacements that are in force. */
  dumpPatchedImage(file: string): boolean {
    return attempt(() =>
      dumpPatchedImage(this, expectString(file, "the path"), this.reloaded.get(this.memory) ?? []),
    );
  }

  /** Saves the executable with its code as it is in memory. That is for reading: it need not run. */
  dumpImage(file: string): boolean {
    return attempt(() => dumpImage(this, expectString(file, "the path")));
  }

  /** Saves a core file for a debugger. Unless it is to be ended, the process goes on as it was. */
  dumpCore(file: string, terminate = false): boolean {
    return attempt(() => {
      this.memory.checkUsable();
      dumpCore(
        this.mutatee.traced,
        expectString(file, "the path"),
        this.memory.objects().map(({ path }) => path),
      );
      if (terminate) this.mutatee.kill();
    });
  }

  /** @internal */
  runOn(
    thread: Thread | undefined,
    snippet: SnippetLike,
    options?: OneTimeCodeOptions,
  ): BPatch_value | undefined {
    const timeoutMs = options?.timeoutMs ?? Infinity;
    if (typeof timeoutMs !== "number" || !(timeoutMs > 0))
      wrongArgument("timeoutMs", "a number above 0", timeoutMs);
    return reporting(() => {
      const expr = this.exprOf(snippet);
      return resultOf(
        expr,
        runOneTimeCode(this.mutatee, expr, thread, { timeoutMs, noteType: options?.noteType }),
      );
    });
  }

  /** @internal */
  postTo<T>(
    thread: Thread | undefined,
    snippet: SnippetLike,
    userData?: T,
    own?: BPatchOneTimeCodeCallback<T>,
  ): boolean {
    const { asyncCode, session } = this.mutatee;
    return attempt(() => {
      if (own) expectCallback(own);
      if (this.mutatee.status.exit) fail("badState", `process ${this.getPid()} has ended`);
      const expr = this.exprOf(snippet);
      asyncCode.add(expr, thread, (ranOn, value) =>
        (own ?? session.callbacks.oneTimeCode)?.(ranOn, userData as T, resultOf(expr, value)),
      );
    });
  }

  /** @internal Calls `callback` once, before the next thread to be started runs any code. */
  onFirstThread(callback: () => void): void {
    this.mutatee.beforeNextThread.push(callback);
    this.mutatee.applyCallbacks();
  }

  /** @internal */
  evaluate(snippet: SnippetLike): BPatch_value | undefined {
    return this.oneTimeCode(snippet);
  }

  /** @internal */
  stopAtBreakPoint(): void {
    if (!this.mutatee.status.exit) this.mutatee.unlessGone(() => this.mutatee.stop());
  }

  /** @internal */
  notifyDynamicCall(point: BPatch_point, callee: BPatch_function | null): void {
    for (const callback of [...this.mutatee.session.callbacks.dynamicCall]) callback(point, callee);
  }

  /** What a callback has been told is still news to the wait that it runs in. */
  private get isAskedByMainLine(): boolean {
    return !this.mutatee.session.isInCallback;
  }

  /** The status once all that has happened is accounted for. */
  private get status(): Status {
    this.mutatee.session.poll();
    return this.mutatee.status;
  }
}
