import { SnippetError } from "../error.js";
import { type Address, type Operand, OWN_STACK_POINTER } from "../ir/steps.js";
import { displaced, type StepWriter } from "../ir/writer.js";
import type { Finder, Runtime } from "../site.js";
import type { SystemCallName } from "../tree.js";
import type { Machine } from "./machine.js";

const SIGURG = 23n;
const SIG_UNBLOCK = 1n;
const SIG_SETMASK = 2n;
const SI_QUEUE = -1n;
const DOORBELL_MARK = 0x62706174n;
/** As much of a `siginfo_t` as the kernel reads. */
const SIGINFO_BYTES = 48;
const GUARD_TABLE_ENTRIES = 1 << 16;
/** They start its thread descriptor, and it uses only the first. */
const GLIBC_PADDING_WORDS = 24;

/**
 * What snippets know of the thread that runs them.
 *
 * The recursion guard is one word for each thread. While a snippet's call runs it holds the stack pointer at
 * the call, and a probe whose site is no higher is nested. A flag would stay set for ever once a callee
 * left by `longjmp` or an exception.
 */
export class Threads {
  private doorbellRoom?: Address;

  constructor(
    private readonly out: StepWriter,
    private readonly machine: Machine,
    private readonly runtime: Runtime,
  ) {}

  /** Zero in a thread that has none yet. */
  pointer(): Operand {
    if (this.machine.threadBlockPointsToItself && this.runtime.threads().hasThreadPointer)
      return this.out.load({ from: "thread-pointer", offset: 0 }, this.wordSize);
    if (this.readsNullPointer) return this.out.compute({ kind: "thread-pointer" });
    throw new SnippetError(
      "unsupported",
      "this processor cannot read the thread pointer before it is set up",
    );
  }

  /** The `pthread_t`, or zero. */
  id(): Operand {
    const { out } = this;
    if (this.machine.threadBlockPointsToItself) return this.pointer();
    const { descriptorFinder, descriptorOffset: offset } = this.runtime.threads();
    if (descriptorFinder) return this.ask(descriptorFinder);
    const pointer = this.pointer();
    if (!offset) return pointer;
    return out.select(
      (isEarly) => out.branch(pointer, "==", 0n, isEarly),
      () => out.binary("+", pointer, BigInt(offset)),
      () => 0n,
    );
  }

  index(): Operand {
    const { out } = this;
    const offset = out.binary("*", this.systemCall("gettid"), 4n);
    const entry = out.at(out.binary("+", offset, BigInt(this.runtime.threadIndexes())));
    return out.binary("-", out.load(entry, 4, true), 1n);
  }

  skipIfNested(label: number): void {
    const action = { kind: "branch", operator: "<=", format: "unsigned", when: true, label } as const;
    const guard = this.guard();
    this.out.add(action, [this.out.compute({ kind: "program-stack" })], guard);
  }

  whileGuarded<T>(work: () => T): T {
    const guard = this.guard();
    this.out.store(guard, OWN_STACK_POINTER, this.wordSize);
    const result = work();
    this.out.store(guard, 0n, this.wordSize);
    return result;
  }

  keepingErrno<T>(work: () => T): T {
    const errno = this.errno();
    if (!errno) return work();
    const saved = this.out.load(errno, 4);
    const result = work();
    this.out.store(errno, saved, 4);
    return result;
  }

  /** Queues a marked SIGURG for this thread, which the tracer takes. Without one, SIGURG does nothing. */
  ringDoorbell(id: number, values: readonly Operand[]): void {
    const { out } = this;
    const info = (this.doorbellRoom ??= out.local(SIGINFO_BYTES + 8));
    const signals = displaced(info, SIGINFO_BYTES);
    const done = out.label();
    out.branch(out.load({ offset: this.runtime.doorbellGate() }, 4), "==", 0n, done);
    // The kernel passes on only 12 bytes of a 32-bit program's, so that says where its values are.
    const rest =
      this.wordSize === 8 ? [0n, BigInt(id), 0n] : [BigInt(id), out.pointerTo(displaced(info, 24)), 0n];
    [SIGURG, DOORBELL_MARK, SI_QUEUE, ...rest].forEach((field, at) =>
      out.store(displaced(info, 4 * at), field, 4),
    );
    for (let at = 0; at < 3; at++) out.store(displaced(info, 24 + 8 * at), values[at] ?? 0n, 8);
    out.store(signals, 1n << (SIGURG - 1n), 8);
    this.systemCall("rt_sigprocmask", SIG_UNBLOCK, out.pointerTo(signals), out.pointerTo(signals), 8n);
    const ids = [this.systemCall("getpid"), this.systemCall("gettid")];
    this.systemCall("rt_tgsigqueueinfo", ...ids, SIGURG, out.pointerTo(info));
    this.systemCall("rt_sigprocmask", SIG_SETMASK, out.pointerTo(signals), 0n, 8n);
    out.bind(done);
  }

  systemCall(name: SystemCallName, ...args: Operand[]): Operand {
    return this.out.compute({ kind: "system-call", name }, args);
  }

  private get wordSize(): number {
    return this.machine.model.pointerSize;
  }

  private get readsNullPointer(): boolean {
    return this.machine.readsNullThreadPointer(this.runtime.processorFeatures());
  }

  private errno(): Address | undefined {
    const { errnoOffset, errnoFinder } = this.runtime.threads();
    if (errnoOffset !== undefined) return this.threadWord(errnoOffset, "early errno");
    return errnoFinder && this.out.at(this.ask(errnoFinder));
  }

  private ask(finder: Finder): Operand {
    const details = { slots: [], returnsFloat: false, mayBeVariadic: false, savesFloatState: false };
    return this.out.compute({ kind: "call", ...finder, ...details });
  }

  private guard(): Address {
    const { out } = this;
    const offset = this.machine.spareThreadWord(this.runtime.threads().library);
    const word = offset === undefined ? this.descriptorPadding() : this.threadWord(offset, "early guard");
    if (word) return word;
    // With no C library, or no spare word in it, only the kernel can tell threads apart.
    const row = out.binary("&", this.systemCall("gettid"), BigInt(GUARD_TABLE_ENTRIES - 1));
    const table = this.runtime.storage("guards", this.wordSize * GUARD_TABLE_ENTRIES);
    return out.at(out.binary("+", out.binary("*", row, BigInt(this.wordSize)), out.word(table)));
  }

  /** Where glibc's descriptor lies below the thread pointer, how far below differs from one build to another. */
  private descriptorPadding(): Address | undefined {
    const threads = this.runtime.threads();
    if (threads.library !== "glibc") return undefined;
    const last = this.wordSize * (GLIBC_PADDING_WORDS - 1);
    if (threads.descriptorFinder) return displaced(this.out.at(this.ask(threads.descriptorFinder)), last);
    const { descriptorOffset } = threads;
    return descriptorOffset === undefined
      ? undefined
      : this.threadWord(descriptorOffset + last, "early guard");
  }

  /** A word at an offset from the thread pointer. Until there is one, there is one thread, and a stand-in serves. */
  private threadWord(offset: number, standIn: string): Address | undefined {
    const { out } = this;
    if (this.runtime.threads().hasThreadPointer) return { from: "thread-pointer", offset };
    if (!this.readsNullPointer) return undefined;
    const pointer = this.pointer();
    const word = out.select(
      (isEarly) => out.branch(pointer, "==", 0n, isEarly),
      () => out.binary("+", pointer, BigInt(offset)),
      () => out.word(this.runtime.storage(standIn, 8)),
    );
    return out.at(word);
  }
}
