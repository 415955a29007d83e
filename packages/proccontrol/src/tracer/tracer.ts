import { now } from "../clock.js";
import { ProcessError } from "../error.js";
import type { ProcessEvent } from "../events.js";
import type { ProgramKind } from "../objects/program-kind.js";
import { Process } from "../process.js";
import { attachTo } from "./attach.js";
import { Connection } from "./connection.js";
import { decodeEvent, type ProcessTable } from "./decode-event.js";
import { launchProgram, type LaunchOptions } from "./launch.js";

const MAX_TIMEOUT = 2 ** 31 - 1;

/**
 * Traces any number of processes, through one small process of its own.
 * When it is closed, or this program ends in any way, launched processes are killed and the others run on.
 */
export class Tracer {
  /** @internal */
  readonly connection = new Connection(() => this.wake());
  private readonly processes = new Map<number, Process>();
  private queue: ProcessEvent[] = [];
  private waiters: (() => void)[] = [];
  private listener?: () => void;
  private keepsAlive = false;
  private isWakeScheduled = false;

  private readonly table: ProcessTable = {
    get: (id) => {
      const process = this.processes.get(id);
      if (!process) throw new ProcessError("EPROTO", "the tracer has reported a process that is not known");
      return process;
    },
    addChild: (id, pid, kind) => this.register(id, pid, false, kind),
  };

  /** Starts a program, and stops it before its first instruction. */
  launch(path: string, options: LaunchOptions = {}): Process {
    return launchProgram(this, path, options);
  }

  /** Traces every thread of a process, and stops it. */
  attach(pid: number): Process {
    return attachTo(this, pid);
  }

  /** False once it is closed, or its process has been killed. */
  get isOpen(): boolean {
    return this.connection.isOpen;
  }

  /** The id of the process that does the tracing. */
  get pid(): number {
    return this.connection.pid;
  }

  /** Becomes readable when an event arrives, and stays so until `resetDescriptor`. */
  get descriptor(): number {
    return this.connection.publicBell;
  }

  resetDescriptor(): void {
    if (this.isOpen) this.connection.native.drain(this.descriptor);
  }

  /** The events so far, in order. Does not wait. */
  takeEvents(): ProcessEvent[] {
    this.fetch(0);
    const events = this.queue;
    this.queue = [];
    return events;
  }

  /** Blocks until there are events to take. False if the time runs out or the tracer is closed. */
  waitSync(timeoutMs = Infinity): boolean {
    const deadline = now() + timeoutMs;
    for (let left = timeoutMs; this.queue.length === 0; left = deadline - now()) {
      if (left < 0 || !this.isOpen) return false;
      this.fetch(left);
    }
    return true;
  }

  /** Resolves when there may be events to take, or the tracer is closed. */
  wait(): Promise<void> {
    if (this.queue.length > 0 || !this.isOpen) return Promise.resolve();
    this.connection.watchBell(true);
    return new Promise((resolve) => this.waiters.push(resolve));
  }

  /** Has the event loop call `listener` whenever there are events to take. */
  listen(listener: () => void, { keepAlive = false } = {}): void {
    this.listener = listener;
    this.keepsAlive = keepAlive;
    this.connection.watchBell(keepAlive || this.waiters.length > 0);
  }

  close(): void {
    if (!this.isOpen) return;
    try {
      this.connection.request("shutdown", [], "cannot close the tracer");
    } catch (error) {
      if (!(error instanceof ProcessError)) throw error;
    }
    this.connection.close();
    for (const process of [...this.processes.values()]) process.noteLeft();
    for (const resolve of this.waiters.splice(0)) resolve();
  }

  [Symbol.dispose](): void {
    this.close();
  }

  /** @internal */
  register(id: number, pid: number, isChild: boolean, kind: ProgramKind | null = null): Process {
    const process = new Process(this, id, pid, isChild, kind);
    this.processes.set(id, process);
    return process;
  }

  /** @internal */
  unregister(id: number): void {
    this.processes.delete(id);
  }

  /** @internal Drops the events of a process that no one was given. */
  discardEvents(process: Process): void {
    this.queue = this.queue.filter((event) => event.process !== process);
  }

  /** @internal Brings the processes up to date, and keeps the events for whoever takes them. */
  catchUp(timeoutMs = 0): void {
    this.fetch(timeoutMs);
    if (this.queue.length === 0 || this.isWakeScheduled) return;
    this.isWakeScheduled = true;
    setImmediate(() => {
      this.isWakeScheduled = false;
      this.wake();
    });
  }

  private fetch(timeoutMs: number): void {
    if (!this.connection.waitForBell(timeoutMs > MAX_TIMEOUT ? -1 : Math.ceil(timeoutMs))) return;
    this.connection.silenceBell();
    let reply;
    try {
      reply = this.connection.request("takeEvents", [], "cannot get events");
    } catch (error) {
      if (!(error instanceof ProcessError)) throw error;
      return this.loseTracer();
    }
    while (!reply.isAtEnd) this.queue.push(decodeEvent(reply, this.table));
  }

  private loseTracer(): void {
    this.connection.close();
    for (const process of [...this.processes.values()]) {
      process.noteLeft();
      this.queue.push({ kind: "lost", process });
    }
  }

  private wake(): void {
    this.fetch(0);
    for (const resolve of this.waiters.splice(0)) resolve();
    this.connection.watchBell(this.keepsAlive);
    if (this.queue.length > 0) this.listener?.();
  }
}
