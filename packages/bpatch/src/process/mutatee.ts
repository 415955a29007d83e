import { type Process, ProcessError, type Thread } from "@bpatch/proccontrol";
import { attempt, BPatchError } from "../library/errors.js";
import { AsyncCode } from "./control/async-code.js";
import { Calls } from "./control/calls.js";
import { Hooks } from "./control/hooks.js";
import { Startup } from "./control/startup.js";
import type { Session } from "./events/session.js";
import { LiveSpace } from "./image/live-space.js";
import { BPatch_process } from "./process.js";
import { Status } from "./status.js";
import { BPatch_thread } from "./thread.js";

const RECLAIM_TRIES = 20;

/** What lies behind a `BPatch_process`: the traced process, and all that we keep about it. */
export class Mutatee {
  readonly process: BPatch_process;
  readonly status = new Status();
  readonly calls = new Calls(this);
  readonly asyncCode = new AsyncCode(this);
  /** These three belong to the program image, and are replaced at an exec. */
  space: LiveSpace;
  hooks: Hooks;
  startup = new Startup(this);
  /** False for a forked child until the post-fork callback is given it. */
  isListed = false;
  isKilled = false;
  inheritsSnippets = true;
  /** Called once, while the next new thread is held before its first instruction. */
  readonly beforeNextThread: (() => void)[] = [];
  private readonly threads = new WeakMap<Thread, BPatch_thread>();

  constructor(
    readonly session: Session,
    readonly traced: Process,
    readonly firstThread: Thread,
    /** Whether it was created, or forked from one that was. It is then killed when the mutator ends. */
    readonly isOwned: boolean,
    /** The process whose memory it has a copy of. */
    readonly original?: Mutatee,
  ) {
    this.space = new LiveSpace(this, original?.space);
    this.hooks = new Hooks(this, original?.hooks);
    this.process = new BPatch_process(this, original?.process);
    if (!original) this.process.allowTraps(isOwned);
    session.mutatees.set(traced, this);
  }

  get pid(): number {
    return this.traced.pid;
  }

  get isUsable(): boolean {
    return this.space.isCurrent;
  }

  get followsForks(): boolean {
    const { preFork, postFork } = this.session.callbacks;
    return preFork !== null || postFork !== null || !this.inheritsSnippets;
  }

  threadFor(thread: Thread): BPatch_thread {
    const known = this.threads.get(thread) ?? new BPatch_thread(this, thread);
    this.threads.set(thread, known);
    return known;
  }

  /** Queues the user's share of an event. A thread that the event holds goes on afterwards. */
  post(event: { thread?: Thread; release?: () => void }, run: (thread: BPatch_thread) => void): void {
    const { thread, release } = event;
    this.session.post({
      mutatee: this,
      thread,
      release,
      run: () => run(this.threadFor(thread ?? this.firstThread)),
    });
  }

  /** Asks for the events, and puts in the hooks, that the registered callbacks need. */
  applyCallbacks(): void {
    if (!this.isUsable || this.status.exit) return;
    const { callbacks } = this.session;
    attempt(() =>
      this.unlessGone(() => {
        this.traced.watch({
          threads: callbacks.threadCreateEvent.size + callbacks.threadDestroyEvent.size > 0,
          holdsNewThreads: this.beforeNextThread.length > 0,
          forks: this.followsForks,
          execs: Boolean(callbacks.exec ?? callbacks.exit ?? callbacks.library ?? callbacks.preFork),
          exits: callbacks.exit !== null,
          messages: callbacks.userEvent.size > 0,
          signals: callbacks.signal ? callbacks.signals : [],
        });
        this.hooks.update();
      }),
    );
  }

  /** Takes a program from its first instruction to where its libraries are mapped, and leaves it stopped. */
  enterProgram(release?: () => void): void {
    this.unlessGone(() => {
      this.traced.stop();
      release?.();
      this.startup.runLoader();
    });
    this.applyCallbacks();
  }

  stop(): void {
    this.checkAlive();
    if (this.status.isStopped) return;
    if (!this.startup.isAdvancing) this.traced.stop();
    this.status.isStopped = true;
    if (this.session.isInCallback) this.status.noteStop();
  }

  resume(): void {
    this.checkAlive();
    const endJobStop = this.status.continuesJob;
    this.status.noteContinue();
    this.asyncCode.startWaiting();
    this.run(endJobStop);
  }

  /** Ends a stop that was only for our own work. */
  resumeUnlessStopped(): void {
    if (!this.status.isStopped) this.unlessGone(() => this.run(false));
  }

  kill(): void {
    this.checkAlive();
    this.isKilled = true;
    this.traced.kill();
    this.awaitEnd();
  }

  /** Waits for an end that is under way. */
  awaitEnd(): void {
    const { traced, status } = this;
    if (status.isStopped && !this.isKilled) this.unlessGone(() => traced.resume());
    const isOver = () => !traced.isTraced && (status.exit !== null || traced.exitStatus === null);
    this.session.uninterrupted(() => this.session.runUntil(isOver, ({ mutatee }) => mutatee === this));
  }

  /** Leaves the user's snippets in, and takes out what is ours or needs a tracer. */
  detach(endJobStop: boolean): void {
    try {
      this.unlessGone(() => {
        this.hooks.removeAll();
        this.process.engine.leave();
        this.calls.unmapStacks();
        this.reclaimMemory();
      });
    } finally {
      this.traced.detach({ endJobStop });
      // A child that it has just forked would otherwise be held for ever.
      this.session.absorb();
      if (!this.traced.exitStatus) this.forget();
    }
  }

  /** Ends all dealings with it: a created process is killed, and any other runs on. */
  dispose(): void {
    this.session.absorb();
    if (this.traced.isTraced && this.isOwned && !this.status.exit) {
      this.session.mutatees.delete(this.traced);
      this.session.drop(this);
      this.traced.kill();
      this.session.runUntil(
        () => !this.traced.isTraced,
        () => false,
      );
    } else if (this.traced.isTraced) {
      this.detach(false);
    }
    if (this.traced.exitStatus) this.status.noteExit(this.traced.exitStatus);
    this.forget();
  }

  forget(): void {
    this.session.mutatees.delete(this.traced);
    this.session.drop(this);
    this.space.table.leaveFamily();
  }

  adoptChild(thread: Thread, hasNewImage: boolean): Mutatee {
    const child = new Mutatee(
      this.session,
      thread.process,
      thread,
      this.isOwned,
      hasNewImage ? undefined : this,
    );
    child.inheritsSnippets = this.inheritsSnippets;
    child.process.allowTraps(this.process.engine.allowsTraps);
    return child;
  }

  replaceImage(): void {
    const { allowsTraps } = this.process.engine;
    this.space.table.leaveFamily();
    this.asyncCode.dropWaiting();
    this.calls.forgetStacks();
    this.space = new LiveSpace(this);
    this.hooks = new Hooks(this);
    this.startup = new Startup(this);
    this.process.replaceMemory(this.space);
    this.process.allowTraps(allowsTraps);
  }

  /** Does what stops mattering if the program ends, or is replaced, meanwhile. */
  unlessGone(work: () => void): void {
    const { space } = this;
    try {
      if (space.isCurrent) work();
    } catch (error) {
      if (!(error instanceof ProcessError || error instanceof BPatchError)) throw error;
      this.session.absorb();
      const cause = error instanceof ProcessError ? error : error.cause;
      if (space.isCurrent && !(cause instanceof ProcessError && ["ESRCH", "ESTALE"].includes(cause.code)))
        throw error;
    }
  }

  /** A thread that is in a deleted probe is given a moment to leave it, so that each visit does not cost memory. */
  private reclaimMemory(): void {
    const { session, traced, process } = this;
    for (let tries = 0; !process.engine.reclaim() && tries < RECLAIM_TRIES; tries++) {
      if (traced.jobSignal || session.callbackThread(this)) return;
      session.drop(this);
      traced.resume();
      session.runUntil(
        () => false,
        () => false,
        1,
      );
    }
  }

  private run(endJobStop: boolean): void {
    this.startup.noteRunning();
    this.space.noteRunning();
    this.traced.resume({ endJobStop });
  }

  private checkAlive(): void {
    this.session.absorb();
    if (this.status.exit) throw new BPatchError("badState", `process ${this.pid} has ended`);
    this.space.checkUsable();
  }
}
