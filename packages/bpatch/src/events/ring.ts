import { build, type Expr } from "@bpatch/codegen";
import { builtin } from "@bpatch/symtab";
import type { AddressSpace } from "../space/address-space.js";

const WORD = 8;
const WORD_TYPE = builtin.longLong;
/** The two ends are written by different processes, so each has a cache line. */
const [HEAD, TAIL, RECORDS] = [0, 64, 128];
export const MAX_RECORD_WORDS = 256;
/** A record's first word has its position above these bits, and its kind in them. */
const KIND_BITS = 24;
/** How many bits of the position share the header's low half with the kind. */
const LOW_BITS = 32 - KIND_BITS;
export const MAX_KINDS = 1 << KIND_BITS;

/** Other threads may fill the room that was made, but a signal handler must not wait for ever on its own thread. */
const MOST_TRIES = 100;

const word = (value: number) => build.constant(value, WORD_TYPE);
const at = (address: number) => build.variable(address, WORD_TYPE);

/** Room is given back in pieces of this many words, which also stay in the processor's cache while they are read. */
export const BATCH_WORDS = 1 << 15;

/** Whole records, end to end. A record is a header and then its words. */
export type Batch = DataView;

export const kindAt = (batch: Batch, start: number): number => batch.getInt32(start, true) & (MAX_KINDS - 1);

/**
 * A queue of records in a mutatee's memory, which any of its threads adds to and the mutator reads.
 *
 * A thread claims room by advancing the head, fills it, and writes the header last. The header holds the record's
 * position, so what an earlier lap has left is never taken for it. A record never wraps: there is room past the end.
 */
export class Ring {
  private tail = 0;
  private readonly scratch = new Uint8Array(WORD * (BATCH_WORDS + MAX_RECORD_WORDS));

  constructor(
    private readonly memory: AddressSpace,
    private readonly address: number,
    /** In words; a power of two. */
    private readonly capacity: number,
  ) {}

  static bytesFor(capacity: number): number {
    return RECORDS + WORD * (capacity + MAX_RECORD_WORDS);
  }

  /** A forked child's copy, less the records that are its parent's to read. */
  forkedTo(memory: AddressSpace): Ring {
    const copy = new Ring(memory, this.address, this.capacity);
    copy.advanceTo(copy.readHead());
    return copy;
  }

  /** Code that adds a record. If there is no room, it runs `whenFull` and tries again, and in the end runs `whenLost`. */
  append(kind: number, values: readonly Expr[], whenLost: Expr, whenFull?: Expr): Expr {
    const { arithmetic, assign, comparison } = build;
    const [position, record] = [build.local(WORD_TYPE), build.local(WORD_TYPE)];
    const copies = values.map(() => build.local(WORD_TYPE));
    const [head, again, done] = [at(this.address + HEAD), build.nothing(), build.nothing()];
    const next = arithmetic("+", position, word(values.length + 1));
    const isFull = comparison(">", arithmetic("-", next, at(this.address + TAIL)), word(this.capacity));
    const slot = (index: number) =>
      build.memory(arithmetic("+", record, word(this.address + RECORDS + WORD * index)), WORD_TYPE);
    const lose = build.sequence([whenLost, build.goto(done)]);
    const tries = build.local(WORD_TYPE);
    const mayRetry = comparison("<", assign(tries, arithmetic("+", tries, word(1))), word(MOST_TRIES));
    const makeRoom = whenFull && build.ifElse(mayRetry, build.sequence([whenFull, build.goto(again)]), lose);
    return build.sequence([
      // The values come first, so that one which faults leaves no record half made.
      ...values.map((value, index) => assign(copies[index], value)),
      ...(whenFull ? [assign(tries, word(0))] : []),
      again,
      assign(position, head),
      build.ifElse(isFull, makeRoom ?? lose),
      build.ifElse(comparison("!=", build.compareAndSwap(head, position, next), position), build.goto(again)),
      assign(record, arithmetic("*", arithmetic("&", position, word(this.capacity - 1)), word(WORD))),
      ...copies.map((copy, index) => assign(slot(index + 1), copy)),
      build.fence(),
      assign(
        slot(0),
        arithmetic("|", arithmetic("<<", arithmetic("+", position, word(1)), word(KIND_BITS)), word(kind)),
      ),
      done,
    ]);
  }

  /**
   * Takes some of the records that are whole, valid until the next call. Null if there is none. Once no thread runs
   * any more, a record that was never finished is passed over.
   */
  take(wordsOf: (kind: number) => number | undefined, isFinal: boolean): Batch | null {
    const waiting = this.readHead() - this.tail;
    // More than the capacity means that the program has overwritten the head.
    if (waiting <= 0 || waiting > this.capacity) return null;
    const first = this.tail % this.capacity;
    const span = Math.min(waiting, this.capacity - first, BATCH_WORDS);
    const read = (from: number, words: number) => {
      const bytes = this.memory.read(
        this.address + RECORDS + WORD * (first + from),
        WORD * words,
        this.scratch,
      );
      return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    };
    const view = read(0, Math.min(waiting, span + MAX_RECORD_WORDS));
    // The position in two parts, as the header's halves hold it: small integers keep the loop quick.
    const upper = Math.floor((this.tail + 1) / (1 << LOW_BITS)) | 0;
    const offset = (this.tail + 1) & ((1 << LOW_BITS) - 1);
    /** Zero unless a record is whole at this word. */
    const lengthAt = (index: number) => {
      const low = view.getInt32(WORD * index, true);
      const high = view.getInt32(WORD * index + 4, true);
      if (high !== ((upper + ((offset + index) >> LOW_BITS)) | 0)) return 0;
      if (low >>> KIND_BITS !== ((offset + index) & ((1 << LOW_BITS) - 1))) return 0;
      return 1 + (wordsOf(low & (MAX_KINDS - 1)) ?? -1);
    };
    let start = 0;
    while (isFinal && start < span && lengthAt(start) === 0) start++;
    let end = start;
    for (let length; end < span && (length = lengthAt(end)) > 0;) end += length;
    if (end === 0) return null;
    // A copy need not go in order, so one that saw a header may have missed what was stored before it.
    // The lock that the kernel takes for each copy keeps the two in order on every processor.
    const batch = read(start, end - start);
    if (isFinal) this.tail += end;
    else this.advanceTo(this.tail + end);
    return batch;
  }

  private readHead(): number {
    return Number(Buffer.from(this.memory.read(this.address + HEAD, WORD)).readBigUInt64LE());
  }

  private advanceTo(tail: number): void {
    this.tail = tail;
    const bytes = Buffer.alloc(WORD);
    bytes.writeBigUInt64LE(BigInt(tail));
    try {
      this.memory.write(this.address + TAIL, bytes);
    } catch {
      // The program has just ended, and needs no more room.
    }
  }
}
