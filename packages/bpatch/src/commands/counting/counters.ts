import { build, type Expr, type Place } from "@bpatch/codegen";
import { builtin } from "@bpatch/symtab";
import type { Engine, Insertion } from "../../engine/index.js";
import type { BPatch_function } from "../../image/index.js";
import type { BPatch_process } from "../../process/index.js";
import { BPatch_stopThreadExpr } from "../../snippets/index.js";
import type { BPatchSnippetHandle } from "../../space/index.js";
import type { Chosen } from "../session/selection.js";
import type { Instrumentation } from "../session/session.js";
import type { FunctionTally, Tally } from "./tally.js";

const COUNTER_BYTES = 8;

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
  private static readonly byProcess = new WeakMap<BPatch_process, Counters>();
  private readonly engine: Engine;
  private batches: Batch[] = [];
  private insertions: Insertion[] = [];
  private beforeExec?: BPatchSnippetHandle | null;

  constructor(
    private readonly app: BPatch_process,
    private readonly counting: Counting,
  ) {
    this.engine = app.engine;
    Counters.byProcess.set(app, this);
  }

  add(chosen: readonly Chosen[]): void {
    const { tally } = this.counting;
    const planned = chosen.flatMap(({ fn, name }) => {
      const reason = fn.parsed.graph.problem;
      if (reason !== null) tally.skip(name, fn.object.mapped, fn.entry, reason);
      return reason === null ? { fn, name, ...this.counting.plan(fn) } : [];
    });
    const total = planned.reduce((sum, { places }) => sum + places.length, 0);
    if (total === 0) return;
    const address = this.engine.heap.allocate(total * COUNTER_BYTES, COUNTER_BYTES);
    let index = 0;
    const insertions = planned.flatMap(({ fn, places }) =>
      places.map((place) => this.counterAt(fn, place, address + COUNTER_BYTES * index++)),
    );

    this.watchForExec();
    const names = new Map(planned.map(({ fn, name }) => [fn.parsed, name]));
    for (const { mutation, error } of this.engine.add(insertions, false)) {
      const { object, parsed } = mutation.target;
      tally.skip(names.get(parsed) ?? parsed.name, object, parsed.address, error.message);
    }
    this.insertions = this.insertions.concat(insertions);
    const functions = planned.map(({ fn, name, addresses }) =>
      tally.of(name, fn.object.mapped, fn.entry, addresses),
    );
    this.batches.push({ address, functions, collected: new Float64Array(total) });
  }

  forkedTo(child: BPatch_process): Counters {
    const inherited = new Counters(child, this.counting);
    inherited.insertions = this.insertions;
    inherited.beforeExec = this.beforeExec && child.getInheritedSnippet(this.beforeExec);
    // What the child starts with is its parent's to report.
    inherited.batches = this.batches.map((batch) => ({ ...batch, collected: inherited.read(batch) }));
    return inherited;
  }

  remove(): void {
    this.engine.remove(this.insertions.filter((insertion) => this.engine.has(insertion)));
    if (this.beforeExec) this.app.deleteSnippet(this.beforeExec);
    [this.insertions, this.beforeExec] = [[], null];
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
    const add = build.atomicAdd(build.variable(address, builtin.long), ONE());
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

  /** An exec takes the counters with it, so they are read just before. */
  private watchForExec(): void {
    if (this.beforeExec !== undefined) return;
    const image = this.app.getImage();
    const functions = ["execve", "execveat", "fexecve"].flatMap((name) =>
      image.functionsNamed(name).slice(0, 1),
    );
    const points = functions.filter((fn) => !fn.parsed.isGo).map((fn) => fn.pointAt({ kind: "entry" }));
    const collect = new BPatch_stopThreadExpr((point) =>
      Counters.byProcess.get(point.fn.object.image.getProcess())?.collect(),
    );
    this.beforeExec = this.app.insertSnippet(collect, points, "callBefore", "lastSnippet");
  }
}

let one: Expr | undefined;
const ONE = () => (one ??= build.constant(1, builtin.int));
