import { ProcessError } from "./error.js";
import type { Process } from "./process.js";
import { Registers } from "./registers.js";
import type { Field, Reply, Request } from "./tracer/wire.js";

/** Where a stopped thread is, or where it will go back to when a call that it was given ends. */
export interface ThreadState {
  readonly thread: Thread;
  /** How many such calls lie under this state. The program's own state is at depth 0. */
  readonly depth: number;
  /** The next instruction to run. For a system call that will be restarted, that call's own address. */
  readonly pc: number;
  readonly restartsSystemCall: boolean;
  /** Whether it was stopped in a system call, or on its way out of one. */
  readonly isInSystemCall: boolean;
  readonly registers: Registers;
}

export interface CallOptions {
  /** Up to six integers or addresses. */
  readonly args?: readonly (number | bigint)[];
  /** The end of a stack for the call. Without one, it runs below the thread's own frames. */
  readonly stackTop?: number;
  /** Whether it runs even while the process is stopped, which is the default. */
  readonly whileStopped?: boolean;
}

export class Thread {
  /** The kernel's id. It changes if a thread other than the main one calls exec. */
  tid = 0;
  /** The lowest number that no other live thread had when this one started. */
  index = 0;
  /** As last seen. Zero if the thread has set up none. */
  threadPointer = 0n;
  /** The stack pointer that it started with, or zero if it is older than the trace. */
  firstStackPointer = 0;
  /** As far as events and `Process.threads` have told. */
  hasEnded = false;

  /** @internal */
  constructor(
    readonly process: Process,
    /** @internal */
    readonly serial: number,
  ) {}

  /** Its states, outermost first. A running thread is stopped for just long enough. */
  states(): ThreadState[] {
    const reply = this.request("getRegisters", [], "read the registers of");
    this.process.readThread(reply);
    const states = this.readStates(reply);
    if (states.length === 0) throw new ProcessError("ESRCH", `thread ${this.tid} has ended`);
    return states;
  }

  getRegisters(): Registers {
    const states = this.states();
    return states[states.length - 1].registers;
  }

  setRegisters(registers: Registers): void {
    this.request("setRegisters", [registers.bytes], "set the registers of");
  }

  /**
   * Makes the thread call a function, and gives the id that a `call-end` event will carry. The thread then has
   * all of its state back, and goes on with the system call that it was in. Signal handlers wait until then.
   */
  startCall(address: number, { args = [], stackTop = 0, whileStopped = true }: CallOptions = {}): number {
    return this.request("startCall", [address, stackTop, whileStopped, args], "call a function in").number();
  }

  /**
   * Replaces the process's breakpoints with some that only this thread will reach.
   * At the first, it is held and reported, and all of them are taken out.
   */
  setBreakpoints(addresses: readonly number[]): void {
    this.request("setBreakpoints", [addresses], "set a breakpoint in");
  }

  /** Cuts a call short, with those that were started on top of it. */
  abortCall(call: number): void {
    this.request("abortCall", [call], "end a call in");
  }

  /** @internal */
  release(call: number): void {
    if (!this.process.isTraced) return;
    try {
      this.request("release", [call], "resume a thread of");
    } catch (error) {
      // A thread that has been killed is no longer held.
      if (!(error instanceof ProcessError && ["ESRCH", "EPIPE"].includes(error.code))) throw error;
    }
  }

  /** @internal */
  readStates(reply: Reply): ThreadState[] {
    let depth = 0;
    return reply.list(() => ({
      thread: this,
      depth: depth++,
      pc: reply.number(),
      restartsSystemCall: reply.flag(),
      isInSystemCall: reply.flag(),
      registers: new Registers(this.process.architecture, reply.bytes()),
    }));
  }

  private request(request: Request, fields: readonly Field[], verb: string): Reply {
    return this.process.request(request, [this.tid, this.serial, ...fields], verb);
  }
}
