export interface TracedFunction {
  readonly name: string;
  /** Go moves its stacks, so a stack pointer says nothing of which calls are over. */
  readonly movesItsStack: boolean;
}

export interface TracedThread {
  readonly pid: number;
  /** Threads are numbered from 1 in each process, as they are first seen. */
  readonly number: number;
}

export interface Call {
  readonly fn: TracedFunction;
  readonly thread: TracedThread;
  readonly depth: number;
  readonly args: string;
  /** In nanoseconds. */
  readonly start: number;
  readonly stackPointer: number;
}

/** Where a trace goes. */
export interface TraceWriter {
  enter(call: Call): void;
  /** With no `result`, there is none to show. `how` is set if the call did not simply return. */
  leave(call: Call, end: number, result?: string, how?: "unwound" | "unfinished"): void;
  /** Writes out what it has held back. */
  flush(): void;
  close(): void;
}

interface Stack {
  readonly thread: TracedThread;
  readonly calls: Call[];
}

/** Pairs each thread's entries with its exits. An exception or a `longjmp` leaves calls that have no exit. */
export class CallStacks {
  private readonly threads = new Map<string, Stack>();
  private readonly threadCounts = new Map<number, number>();
  private latest = 0;
  private last?: { pid: number; threadKey: number; stack: Stack };

  constructor(private readonly writer: TraceWriter) {}

  enter(
    pid: number,
    threadKey: number,
    fn: TracedFunction,
    stackPointer: number,
    start: number,
    args: string,
  ): void {
    const { thread, calls } = this.stackOf(pid, threadKey, start);
    if (!fn.movesItsStack)
      this.unwind(calls, calls.findLastIndex((call) => call.stackPointer > stackPointer) + 1, "unwound");
    const call = { fn, thread, depth: calls.length, args, start, stackPointer };
    calls.push(call);
    this.writer.enter(call);
  }

  leave(
    pid: number,
    threadKey: number,
    fn: TracedFunction,
    stackPointer: number,
    end: number,
    result?: string,
  ): void {
    const { calls } = this.stackOf(pid, threadKey, end);
    const index = calls.findLastIndex(
      (call) => call.fn === fn && (fn.movesItsStack || call.stackPointer === stackPointer),
    );
    // It was entered before the trace began.
    if (index < 0) return;
    this.unwind(calls, index + 1, "unwound");
    this.writer.leave(calls.splice(index)[0], end, result);
  }

  finish(): void {
    for (const { calls } of this.threads.values()) this.unwind(calls, 0, "unfinished");
  }

  private unwind(calls: Call[], depth: number, how: "unwound" | "unfinished"): void {
    if (calls.length > depth)
      for (const call of calls.splice(depth).reverse()) this.writer.leave(call, this.latest, undefined, how);
  }

  private stackOf(pid: number, threadKey: number, now: number): Stack {
    this.latest = Math.max(this.latest, now);
    // Records come in runs from one thread, and making a key is slow.
    if (this.last?.pid !== pid || this.last.threadKey !== threadKey)
      this.last = { pid, threadKey, stack: this.find(pid, threadKey) };
    return this.last.stack;
  }

  private find(pid: number, threadKey: number): Stack {
    const key = `${pid} ${threadKey}`;
    let stack = this.threads.get(key);
    if (stack) return stack;
    // A static program's first thread has no thread pointer until its C library has started.
    stack = this.threads.get(`${pid} 0`);
    this.threads.delete(`${pid} 0`);
    if (!stack) this.threadCounts.set(pid, (this.threadCounts.get(pid) ?? 0) + 1);
    stack ??= { thread: { pid, number: this.threadCounts.get(pid) ?? 1 }, calls: [] };
    this.threads.set(key, stack);
    return stack;
  }
}
