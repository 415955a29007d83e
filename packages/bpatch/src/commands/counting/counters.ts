import { build, type Expr, type Place } from "@bpatch/codegen";
import { builtin } from "@bpatch/symtab";
import type { Engine, Insertion } from "../../engine/index.js";
import type { BPatch_function } from "../../image/index.js";
import type { BPatch_process } from "../../process/index.js";

import { Progress } from "../progress.js";
import { ExecWatch } from "../session/exec-watch.js";
import type { Chosen } from "../session/selection.js";
import type { Instrumentation } from "../session/session.js";
import type { FunctionTally, Tally } from "./tally.js";

const COUNTER_BYTES = 8;
/** Bounds the memory that planning takes, and how long an attached program is held at a time. */
const PLACES_AT_ONCE = 50_000;

/** How one function is counted. */
export interface CountingPlan {
  /** The link-time addresses that are reported. */
  readonly addresses: readonly number[];
  /** Where the counters go: one for each address. */
  readonly places: readonly Place[];
}

export interface Counting {
  readonly tally: Tally;
  plan(fn: BPatch_function): CountingPlan;
  /** The snippet for a counter. By default it is just `add`. */
  wrap?(add: Expr, fn: BPatch_function): Pick<Insertion, "snippet" | "point" | "signature">;
}

/** The counters that were allocated together, with the functions that they are for in order. */
interface Batch {
  readonly address: number;
  readonly functions: readonly FunctionTally[];
  /** What has been added to the tally so far. */
  readonly collected: Float64Array;
}

/** Counters in one program. They go straight to the engine, since a point and a handle for each would cost more. */
export class Counters implements Instrumentation {
  private readonly engine: Engine;
  private batches: Batch[] = [];
  private insertions: Insertion[] = [];
  private readonly execWatch: ExecWatch;

  constructor(
    private readonly app: BPatch_process,
    private readonly counting: Counting,
    parent?: Counters,
  ) {
    this.engine = app.engine;
    this.execWatch = new ExecWatch(app, () => this.collect(), parent?.execWatch);
    // A lock makes a counter several times dearer. The process is still stopped, so no thread can slip in.
    const { engine } = app;
    if (app.isStopped() && app.getThreads().length === 1) {
      engine.assumeOneThread();
      app.onFirstThread(() => {
        if (app.engine === engine) engine.expectThreads();
      });
    } else {
      engine.expectThreads();
    }
  }

  add(chosen: readonly Chosen[]): void {
    const { tally } = this.counting;
    this.execWatch.start();
    const planned = chosen.flatMap(({ fn, name }) => {
      const reason = fn.parsed.graph.problem;
      if (reason !== null) tally.skip(name, fn.object.mapped, fn.entry, reason);
      return reason === null ? { fn, name, ...this.counting.plan(fn) } : [];
    });
    const progress = new Progress("instrumenting", planned.length);
    for (let start = 0, end = 0; start < planned.length; start = end) {
      for (let places = 0; end < planned.length && places < PLACES_AT_ONCE; end++)
        places += planned[end].places.length;
      this.addBatch(planned.slice(start, end));
      progress.show(end);
    }
    progress.end();
  }

  private addBatch(planned: readonly (Chosen & CountingPlan)[]): void {
    const { tally } = this.counting;
    const total = planned.reduce((sum, { places }) => sum + places.length, 0);
    const address = this.engine.heap.allocate(total * COUNTER_BYTES, COUNTER_BYTES);
    let index = 0;
    const insertions = planned.map(({ fn, places }) =>
      places.map((place) => this.counterAt(fn, place, address + COUNTER_BYTES * index++)),
    );
    const refusals = new Map(
      this.engine.add(insertions.flat(), false).map(({ mutation, error }) => [mutation, error]),
    );
    const functions = planned.map(({ fn, name, addresses }, row) => {
      const counted = tally.of(name, fn.object.mapped, fn.entry, addresses);
      for (const [at, insertion] of refusals.size > 0 ? insertions[row].entries() : []) {
        const reason = refusals.get(insertion)?.message;
        if (reason === undefined) continue;
        tally.skip(name, fn.object.mapped, fn.entry, reason.replace(/^cannot instrument .*? in \S+: /, ""));
        counted.counts[at] = NaN;
      }
      return counted;
    });
    this.insertions = this.insertions.concat(insertions.flat());
    this.batches.push({ address, functions, collected: new Float64Array(total) });
  }

  forkedTo(child: BPatch_process): Counters {
    const inherited = new Counters(child, this.counting, this);
    inherited.insertions = this.insertions;

    // What the child starts with is its parent's to report.
    inherited.batches = this.batches.map((batch) => ({ ...batch, collected: inherited.read(batch) }));
    return inherited;
  }

  remove(): void {
    this.engine.remove(this.insertions);
    this.execWatch.stop();
    this.insertions = [];
  }

  collect(): void {
    for (const batch of this.batches) {
      const values = this.read(batch);
      let index = 0;
      for (const { counts } of batch.functions) {
        for (let at = 0; at < counts.length; at++, index++)
          counts[at] += values[index] - batch.collected[index];
      }
      batch.collected.set(values);
    }
  }

  private read({ address, collected }: Batch): Float64Array {
    const bytes = this.engine.memory.read(address, collected.length * COUNTER_BYTES);
    const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    return collected.map((_, index) =>
      Number(view.getBigUint64(COUNTER_BYTES * index, this.app.model.littleEndian)),
    );
  }

  private counterAt(fn: BPatch_function, place: Place, address: number): Insertion {
    const add = build.atomicAdd(build.variable(address, builtin.longLong), ONE());
    return {
      kind: "insert",
      target: fn.target,
      place,
      order: "last",
      guarded: true,
      snippet: add,
      ...this.counting.wrap?.(add, fn),
    };
  }
}

let one: Expr | undefined;
const ONE = () => (one ??= build.constant(1, builtin.int));
