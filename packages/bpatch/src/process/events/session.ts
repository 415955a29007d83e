import { type Process, type ProcessEvent, type Thread, Tracer } from "@bpatch/proccontrol";
import { now } from "../../library/clock.js";
import { reportAloud, toBPatchError } from "../../library/errors.js";
import { noCallbacks } from "../callbacks.js";
import type { Mutatee } from "../mutatee.js";
import { react } from "./reactions.js";

/** The part of an event that runs the user's code, which has to wait for a moment when that is expected. */
export interface Delivery {
  readonly mutatee: Mutatee;
  /** The thread that the event is about. */
  readonly thread?: Thread;
  readonly run: () => void;
  /** Lets the thread go on. It is called whatever `run` does, and also if that is never called. */
  readonly release?: () => void;
}

const READ_INTERVAL_MS = 5;

type DeliveryFilter = (delivery: Delivery) => boolean;

interface Waiter {
  /** Settles the promise and gives true, if the wait is over. */
  readonly settle: () => boolean;
  readonly reject: (error: unknown) => void;
}

/**
 * The event loop of one `BPatch`. An event is first absorbed, which brings our picture of the process up to date
 * and can happen in any call. Its callbacks are delivered later: in a wait, a poll or a status query, or when
 * Node's own loop is idle.
 */
export class Session {
  readonly callbacks = noCallbacks();
  readonly mutatees = new Map<Process, Mutatee>();
  /** The deliveries in progress, innermost last. */
  private readonly running: Delivery[] = [];
  private readonly pending = new Set<Delivery>();
  private readonly waiters = new Set<Waiter>();
  /** What has to look at a program's memory from time to time, since no event tells of news there. */
  private readonly readers = new Set<() => void>();
  private readTimer?: NodeJS.Timeout;
  private current?: Tracer;
  private isAbsorbing = false;
  /** Where the exceptions of callbacks go while they must not interrupt us. */
  private deferred?: unknown[];
  private isServiceScheduled = false;

  get tracer(): Tracer {
    if (!this.current?.isOpen) {
      this.absorb();
      this.current = new Tracer();
      this.listen();
    }
    return this.current;
  }

  /** The thread of `mutatee` that is held for the callback that is running, if any. */
  callbackThread(mutatee: Mutatee): Thread | undefined {
    return this.running.findLast((each) => each.mutatee === mutatee && each.release)?.thread;
  }

  get isInCallback(): boolean {
    return this.running.length > 0;
  }

  absorb(): void {
    if (!this.current || this.isAbsorbing) return;
    this.isAbsorbing = true;
    try {
      for (const event of this.current.takeEvents()) this.absorbOne(event);
    } finally {
      this.isAbsorbing = false;
    }
  }

  /** Calls `read` before each round of callbacks, and often during a wait, until it gives false. */
  addReader(read: () => boolean): void {
    const reader = () => {
      if (read() || !this.readers.delete(reader) || this.readers.size > 0) return;
      clearInterval(this.readTimer);
      this.readTimer = undefined;
    };
    this.readers.add(reader);
    this.readTimer ??= setInterval(() => this.service(), READ_INTERVAL_MS).unref();
  }

  post(delivery: Delivery): void {
    this.pending.add(delivery);
    this.scheduleService();
  }

  /** Forgets what has yet to be delivered about a process. */
  drop(mutatee: Mutatee): void {
    for (const delivery of this.pending) {
      if (delivery.mutatee === mutatee && this.pending.delete(delivery)) delivery.release?.();
    }
    this.scheduleService();
  }

  /** Handles what has happened so far. Inside a callback, other callbacks wait for their turn. */
  poll(): void {
    this.absorb();
    if (!this.isInCallback) this.deliver();
  }

  resetDescriptor(): void {
    this.current?.resetDescriptor();
  }

  /** Blocks until `isDone`, making the deliveries that `wanted` accepts. False if the time runs out. */
  runUntil(isDone: () => boolean, wanted?: DeliveryFilter, timeoutMs = Infinity): boolean {
    const deadline = now() + timeoutMs;
    for (;;) {
      this.absorb();
      const hasDelivered = this.deliver(wanted);
      if (isDone()) return true;
      const left = deadline - now();
      const nap = this.readers.size > 0 ? Math.min(left, READ_INTERVAL_MS) : left;
      if (left < 0 || !(hasDelivered || this.current?.waitSync(nap) || (nap < left && this.current?.isOpen)))
        return false;
    }
  }

  /** For work that would leave a process half-way if it stopped. A callback's exception comes out after it. */
  uninterrupted<T>(work: () => T): T {
    const [outer, errors] = [this.deferred, [] as unknown[]];
    this.deferred = errors;
    try {
      const result = work();
      if (errors.length > 0) throw errors[0];
      return result;
    } finally {
      this.deferred = outer;
    }
  }

  /** Resolves with the first answer that is not undefined. An exception in a callback rejects it. */
  when<T>(answer: () => T | undefined): Promise<T> {
    return new Promise((resolve, reject) => {
      const settle = () => {
        const value = answer();
        if (value !== undefined) resolve(value);
        return value !== undefined;
      };
      this.waiters.add({ settle, reject });
      // Even an answer that is ready waits for a turn of Node's loop, so that a loop of waits starves nothing.
      this.scheduleService();
    });
  }

  /** Has the asynchronous waits look again, after a change that no event will tell of. */
  scheduleService(): void {
    if (this.isServiceScheduled) return;
    this.isServiceScheduled = true;
    setImmediate(() => {
      this.isServiceScheduled = false;
      this.service();
    });
  }

  close(): void {
    clearInterval(this.readTimer);
    this.readTimer = undefined;
    this.readers.clear();
    this.current?.close();
    this.current = undefined;
  }

  private absorbOne(event: ProcessEvent): void {
    const mutatee = this.mutatees.get(event.process);
    const release = "release" in event ? event.release : undefined;
    if (!mutatee) return release?.();
    try {
      react(mutatee, event);
    } catch (error) {
      // The events behind it must not be lost, so the failure is reported later, with the callbacks.
      this.post({ mutatee, release, run: () => reportAloud(toBPatchError(error)) });
    }
  }

  private listen(): void {
    this.current?.listen(() => this.service(), { keepAlive: this.waiters.size > 0 });
  }

  private service(): void {
    try {
      this.poll();
      for (const waiter of this.waiters) if (waiter.settle()) this.waiters.delete(waiter);
    } catch (error) {
      if (this.waiters.size === 0) throw error;
      for (const waiter of this.waiters) waiter.reject(error);
      this.waiters.clear();
    } finally {
      this.listen();
      if (this.pending.size > 0) this.scheduleService();
    }
  }

  /** Makes the deliveries that are pending now. Later ones wait, so that a busy program cannot keep us here. */
  private deliver(wanted?: DeliveryFilter): boolean {
    if (!wanted && !this.isInCallback) for (const read of [...this.readers]) read();
    const due = wanted ? [...this.pending].filter(wanted) : [...this.pending];
    for (const delivery of due) {
      if (!this.pending.delete(delivery)) continue;
      const { deferred } = this;
      this.deferred = undefined;
      this.running.push(delivery);
      try {
        delivery.run();
      } catch (error) {
        if (!deferred) throw error;
        deferred.push(error);
      } finally {
        this.deferred = deferred;
        this.running.pop();
        delivery.release?.();
      }
    }
    return due.length > 0;
  }
}
