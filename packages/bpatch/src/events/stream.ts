import { build, type Expr, SnippetError } from "@bpatch/codegen";
import { builtin } from "@bpatch/symtab";
import type { Engine } from "../engine/index.js";
import { registerDoorbell } from "../process/doorbells.js";
import type { BPatch_process } from "../process/index.js";
import { type Batch, BATCH_WORDS, kindAt, MAX_KINDS, MAX_RECORD_WORDS, Ring } from "./ring.js";

const CAPACITY_WORDS = 1 << 19;
/** One more for the ring's end, and one for a batch that a callback left unfinished. */
const BATCHES_PER_LAP = CAPACITY_WORDS / BATCH_WORDS + 2;

const BATCHES_PER_TURN = 4;

/** One shape of record, and who is told of it. */
export interface Channel {
  readonly words: number;
  /** `offset` is that of the record's first word in `view`. */
  receive(view: DataView, offset: number, process: BPatch_process): void;
}

/** Who is told how many of their records found no room. */
export interface Sender {
  dropped: number;
}

/** Takes batches whole, to have `deliver` called on a copy of each later. */
export type Keeper = (batch: Batch, deliver: (copy: Batch) => void) => void;

interface Progress {
  readonly batch: Batch;
  next: number;
}

const streams = new WeakMap<Engine, EventStream>();
let drainDoorbell: number | undefined;

/** All that the snippets of one program send to the mutator, in the order in which they send it. */
export class EventStream {
  keeper?: Keeper;
  private channels: Channel[] = [];
  private readonly losses = new Map<Sender, { address: number; seen: number }>();
  private readonly engine: Engine;
  private undelivered?: Progress;
  private isReading = false;

  private constructor(
    private readonly process: BPatch_process,
    private readonly ring: Ring,
  ) {
    this.engine = process.engine;
    streams.set(this.engine, this);
    process.mutatee.session.addReader(() => this.readOnward());
  }

  static of(process: BPatch_process): EventStream {
    const { engine, memory } = process;
    const make = () =>
      new Ring(memory, engine.heap.allocate(Ring.bytesFor(CAPACITY_WORDS), 64), CAPACITY_WORDS);
    return streams.get(engine) ?? new EventStream(process, make());
  }

  forkedTo(child: BPatch_process): void {
    const copy = new EventStream(child, this.ring.forkedTo(child.memory));
    copy.channels = [...this.channels];
    for (const [sender, { address }] of this.losses)
      copy.losses.set(sender, { address, seen: copy.readCount(address) });
  }

  /** Code that sends one word for each value. If it `waits`, a full queue holds the thread until it has been read. */
  sender(channel: Channel, values: readonly Expr[], sender: Sender, waits = false): Expr {
    if (values.length >= MAX_RECORD_WORDS || this.channels.length === MAX_KINDS) {
      throw new SnippetError(
        "unsupported",
        `an event has at most ${MAX_RECORD_WORDS - 1} values, at ${MAX_KINDS} points`,
      );
    }
    const loss = this.losses.get(sender) ?? { address: this.engine.heap.allocate(8), seen: 0 };
    this.losses.set(sender, loss);
    const lose = build.atomicAdd(
      build.variable(loss.address, builtin.longLong),
      build.constant(1, builtin.int),
    );
    drainDoorbell ??= registerDoorbell(({ process }) => streams.get(process.engine)?.readOnward());
    return this.ring.append(
      this.channels.push(channel) - 1,
      values,
      lose,
      waits ? build.doorbell(drainDoorbell) : undefined,
    );
  }

  /** Delivers what has been sent. False once no more can come. */
  read(mostBatches = BATCHES_PER_LAP): boolean {
    const { process } = this;
    if (this.isReading) return true;
    if (process.engine !== this.engine || process.isDetached()) return false;
    const isFinal = process.mutatee.traced.exitStatus !== null;
    this.isReading = true;
    try {
      // One lap is all that there was; more would let a busy program keep us.
      let batches = 0;
      while ((isFinal || batches < mostBatches) && this.deliver(isFinal)) batches++;
      if (this.keeper && batches === mostBatches) process.mutatee.session.scheduleService();
      for (const [sender, loss] of this.losses) {
        const count = this.unlessGone(() => this.readCount(loss.address)) ?? loss.seen;
        sender.dropped += count - loss.seen;
        loss.seen = count;
      }
    } finally {
      this.isReading = false;
    }
    return !isFinal;
  }

  /** No callback waits for what a keeper takes, so a held thread goes on while the rest is read. */
  private readOnward(): boolean {
    return this.read(this.keeper ? BATCHES_PER_TURN : BATCHES_PER_LAP);
  }

  /** A callback that throws loses no later record: the next read goes on after it. */
  private deliver(isFinal: boolean): boolean {
    const { channels } = this;
    const batch =
      this.undelivered?.batch ??
      this.unlessGone(() =>
        this.ring.take((kind) => (kind < channels.length ? channels[kind].words : undefined), isFinal),
      );
    if (!batch) return false;
    if (this.keeper) this.keeper(batch, (copy) => this.handOut({ batch: copy, next: 0 }));
    else this.handOut((this.undelivered ??= { batch, next: 0 }));
    this.undelivered = undefined;
    return true;
  }

  private handOut(progress: Progress): void {
    const { batch } = progress;
    while (progress.next < batch.byteLength) {
      const start = progress.next;
      const channel = this.channels[kindAt(batch, start)];
      progress.next += 8 * (1 + channel.words);
      channel.receive(batch, start + 8, this.process);
    }
  }

  private readCount(address: number): number {
    return Number(this.process.valueAt({ address, type: builtin.longLong }));
  }

  /** An exec takes the memory away before we hear of it. */
  private unlessGone<T>(work: () => T): T | undefined {
    try {
      return work();
    } catch (error) {
      if (error instanceof Error && ["ProcessError", "BPatchError"].includes(error.name)) return undefined;
      throw error;
    }
  }
}

export function inheritEvents(parent: BPatch_process, child: BPatch_process): void {
  streams.get(parent.engine)?.forkedTo(child);
}
