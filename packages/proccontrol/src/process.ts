import { type Architecture, traceableArchitectures } from "./architecture.js";
import { type Changes, encodeChanges } from "./changes.js";
import { now } from "./clock.js";
import { errnoName, ProcessError } from "./error.js";
import type { ExitStatus, Interest } from "./events.js";
import { Memory } from "./memory.js";
import { Loader } from "./objects/loader.js";
import { architectureOf, type ProgramKind, readProgramKind, whyUntraceable } from "./objects/program-kind.js";
import { type MemoryMapping, readMappings } from "./procfs/maps.js";
import { liveFolder } from "./procfs/status.js";
import { Snapshot } from "./snapshot.js";
import { Thread, type ThreadState } from "./thread.js";
import type { Tracer } from "./tracer/tracer.js";
import type { Field, Reply, Request } from "./tracer/wire.js";

const MAX_ERRNO = 4095n;
const MAP_OFFSET = 5;
/** How long the news of an exit or an exec may take, once its effect has been seen. */
const NEWS_LIMIT_MS = 10_000;

/** A traced process. Its fields are as the events so far have left them. */
export class Process {
  /** Replaced at each exec, as are `memory` and `loader`. */
  architecture: Architecture = traceableArchitectures()[0];
  memory!: Memory;
  loader!: Loader;
  /** Why nothing can be done with the program that an exec has started, except to detach or kill. */
  refusal: string | null = null;
  /** False once it has ended or been detached. */
  isTraced = true;
  /** Whether `stop` is in force, as it is after a launch or an attach. */
  isStopped = true;
  exitStatus: ExitStatus | null = null;
  /** The signal of the job-control stop that it is in, or 0. */
  jobSignal = 0;
  private pauses = 0;
  private readonly known = new Map<number, Thread>();

  /** @internal */
  constructor(
    readonly tracer: Tracer,
    /** @internal */
    readonly id: number,
    readonly pid: number,
    private readonly isOurChild: boolean,
    /** @internal */
    public kind: ProgramKind | null,
  ) {
    this.openImage();
  }

  /** Whether this is inside `whilePaused`. */
  get isPaused(): boolean {
    return this.pauses > 0;
  }

  get pageSize(): number {
    return this.tracer.connection.native.pageSize;
  }

  /** Replaces the choice of events. A child starts with its parent's. */
  watch({ threads, holdsNewThreads, forks, execs, exits, messages, signals = [] }: Interest): void {
    const mask = [...signals].reduce((bits, signal) => bits | (1n << BigInt(signal - 1)), 0n);
    this.request(
      "watch",
      [...[threads, holdsNewThreads, forks, execs, exits, messages].map(Boolean), mask],
      "watch",
    );
  }

  /** Returns once every thread is still. The program cannot tell, and neither can its parent. */
  stop(): void {
    this.request("stop", [], "stop");
    this.isStopped = true;
  }

  /** Undoes `stop`. With `endJobStop`, also ends a job-control stop, by sending SIGCONT. */
  resume({ endJobStop = false } = {}): void {
    const sendsContinue = endJobStop && this.jobSignal !== 0;
    this.request("resume", [sendsContinue], "continue");
    this.isStopped = false;
    if (sendsContinue) this.jobSignal = 0;
  }

  /** Lifts a `stop` until a call ends, for one that waits for other threads. Its own thread goes no further. */
  runDuring(call: number): void {
    this.requestUnlessEnded("runDuring", [call], "continue");
  }

  /** Runs `work` with every thread still, then lets those go on that were running. Calls may nest. */
  whilePaused<T>(work: (states: ThreadState[]) => T): T {
    const reply = this.request("pause", [], "stop");
    this.pauses++;
    try {
      return work(reply.rest(() => this.readThread(reply).thread.readStates(reply)).flat());
    } finally {
      this.pauses--;
      this.requestUnlessEnded("unpause", [], "continue");
    }
  }

  /** Sends SIGKILL. The events of its end follow. */
  kill(): void {
    this.requestUnlessEnded("kill", [], "kill");
  }

  /** Takes out traps, closes gates and lets it run untraced. Calls in progress get two seconds to finish. */
  detach({ endJobStop = false } = {}): void {
    this.requestUnlessEnded("detach", [endJobStop && this.jobSignal !== 0], "detach from");
    this.tracer.catchUp();
    if (this.isTraced) this.noteLeft();
  }

  /** The live threads, by index. */
  threads(): Thread[] {
    const reply = this.requestUnlessEnded("threads", [], "list the threads of");
    const live = new Set(reply?.rest(() => this.readThread(reply).thread));
    // Events may still name the threads that have gone.
    const gone = [...this.known.values()].filter((thread) => !live.has(thread));
    this.tracer.catchUp();
    for (const thread of gone) this.noteThreadEnd(thread);
    return [...live].sort((a, b) => a.index - b.index);
  }

  mappings(): MemoryMapping[] {
    return readMappings(liveFolder(this.pid));
  }

  /** Makes a thread run a system call, with no effect on the one that it may be in. Throws if the call fails. */
  systemCall(call: keyof Architecture["systemCalls"] | number, ...args: (number | bigint)[]): bigint {
    const { systemCalls, wordSize, mapOffsetUnit } = this.architecture;
    const number = typeof call === "number" ? call : systemCalls[call];
    if (call === "mmap" && mapOffsetUnit && args[MAP_OFFSET]) {
      if (Number(args[MAP_OFFSET]) % mapOffsetUnit) throw this.systemCallFailure(call, "EINVAL");
      args[MAP_OFFSET] = Number(args[MAP_OFFSET]) / mapOffsetUnit;
    }
    const result = this.request("systemCall", [number, args], `run system call ${call} in`).bigint();
    const errno = -BigInt.asIntN(64, result);
    if (errno <= 0 || errno > MAX_ERRNO) return BigInt.asUintN(8 * wordSize, result);
    throw this.systemCallFailure(call, errnoName(Number(errno)));
  }

  /** Makes all of the changes or none, even if this program dies meanwhile. Only within `whilePaused`. */
  commit(changes: Changes): void {
    this.request("commit", encodeChanges(changes), "change");
  }

  /** Keeps this memory readable after the process has ended. */
  keep(start: number, end: number): void {
    this.request("keep", [start, end], "keep the memory of");
  }

  /** Drops the traps, gates and kept ranges that start in memory that is no longer mapped. */
  forget(start: number, end: number): void {
    this.requestUnlessEnded("forget", [start, end], "forget memory of");
  }

  /** Sets the 32-bit word at `address` to 1, and to 0 again when the process is no longer traced. */
  openGate(address: number): void {
    this.requestUnlessEnded("openGate", [address], "listen to");
  }

  /** Keeps each thread's index plus 1 in an array of 32-bit words, at its kernel id, from before it runs. */
  publishThreadIndexes(address: number): void {
    this.request("publishIndexes", [address], "number the threads of");
  }

  /** @internal */
  request(request: Request, fields: readonly Field[], verb: string): Reply {
    const subject = `cannot ${verb} process ${this.pid}`;
    if (this.isTraced) return this.tracer.connection.request(request, [this.id, ...fields], subject);
    throw new ProcessError(
      "ESRCH",
      `${subject}: it ${this.exitStatus ? "has ended" : "is no longer traced"}`,
    );
  }

  /** @internal Reads a thread's description, and gives what undoes a hold that was put on it at that time. */
  readThread(reply: Reply): { thread: Thread; release: () => void } {
    const tid = reply.number();
    const serial = reply.number();
    const thread = this.known.get(serial) ?? new Thread(this, serial);
    this.known.set(serial, thread);
    thread.tid = tid;
    thread.index = reply.number();
    thread.threadPointer = reply.bigint();
    thread.firstStackPointer = reply.number();
    const call = reply.number();
    let isHeld = true;
    const release = () => {
      if (isHeld) thread.release(call);
      isHeld = false;
    };
    return { thread, release };
  }

  /** @internal Takes up the program that a launch or an attach has found. */
  enterProgram(subject: string): void {
    this.noteImage(readProgramKind(`${liveFolder(this.pid)}/exe`));
    if (this.refusal) throw new ProcessError("ENOEXEC", `${subject}: ${this.refusal}`);
  }

  /** @internal */
  killAndWait(): void {
    this.kill();
    while (this.isTraced) this.tracer.catchUp(Infinity);
  }

  /** @internal */
  noteExec(survivor: Thread, kind: ProgramKind | null): void {
    for (const thread of this.known.values()) if (thread !== survivor) this.noteThreadEnd(thread);
    this.noteImage(kind);
  }

  /** @internal */
  noteThreadEnd(thread: Thread): void {
    thread.hasEnded = true;
    this.known.delete(thread.serial);
  }

  /** @internal */
  noteExit(status: ExitStatus, keptMemory: Uint8Array): void {
    this.exitStatus = status;
    this.jobSignal = 0;
    for (const thread of this.known.values()) this.noteThreadEnd(thread);
    this.memory.close(new ProcessError("ESRCH", "it has ended"), new Snapshot(keptMemory));
    this.endTrace();
    if (this.isOurChild) this.tracer.connection.native.reap(this.pid);
  }

  /** @internal */
  noteLeft(): void {
    this.memory.close(new ProcessError("ESRCH", "it is no longer traced"));
    this.endTrace();
    if (this.isOurChild) this.tracer.connection.native.reapLater(this.pid);
  }

  private endTrace(): void {
    this.isTraced = false;
    this.tracer.unregister(this.id);
  }

  private requestUnlessEnded(request: Request, fields: readonly Field[], verb: string): Reply | null {
    try {
      return this.request(request, fields, verb);
    } catch (error) {
      if (error instanceof ProcessError && ["ESRCH", "ESTALE", "EPIPE"].includes(error.code)) return null;
      throw error;
    }
  }

  private systemCallFailure(call: string | number, code: string): ProcessError {
    return new ProcessError(code, `system call ${call} failed in process ${this.pid} with ${code}`);
  }

  private noteImage(kind: ProgramKind | null): void {
    this.memory.close(new ProcessError("ESTALE", "it has started another program"));
    this.kind = kind;
    this.openImage();
  }

  private openImage(): void {
    this.refusal = whyUntraceable(this.kind);
    this.architecture = (this.kind && architectureOf(this.kind)) ?? this.architecture;
    let deadline: number | undefined;
    this.memory = new Memory(this.pid, this.architecture.wordSize, () => {
      deadline ??= now() + NEWS_LIMIT_MS;
      this.tracer.catchUp(Math.max(0, deadline - now()));
      return now() < deadline;
    });
    this.loader = new Loader(this.pid, this.memory);
  }
}
