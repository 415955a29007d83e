import { openSync, readFileSync, closeSync } from "node:fs";
import { join } from "node:path";
import { build, type Expr, type Place } from "@bpatch/codegen";
import type { ParsedFunction } from "@bpatch/parse";
import { builtin } from "@bpatch/symtab";
import { compile, scratchFolder } from "test-support";
import * as assert from "uvu/assert";
import type { Insertion, Target } from "../../src/engine/index.js";
import { BPatch, type BPatch_process } from "../../src/index.js";

export const fixture = (names: string | string[], flags: string[] = [], options = {}) =>
  compile(
    [names].flat().map((name) => new URL(`fixtures/${name}`, import.meta.url)),
    flags,
    options,
  );

export interface Spot {
  readonly target: Target;
  readonly place: Place;
}

let folder: string | undefined;

/** A program under test, stopped at its start. */
export class Subject {
  readonly bpatch = new BPatch();
  app: BPatch_process;
  readonly errors: string[] = [];
  private readonly outputFile = join((folder ??= scratchFolder()), "output");

  constructor(private readonly program: string) {
    this.bpatch.registerErrorCallback((_severity, _number, [message]) => this.errors.push(message));
    const output = openSync(this.outputFile, "w");
    this.app = this.bpatch.processCreate(program, [program], undefined, 0, output, output);
    closeSync(output);
  }

  get engine() {
    return this.app.engine;
  }

  fn(name: string) {
    const [fn] = this.app.getImage().findFunction(name, true, true, true);
    assert.ok(fn, `there is a function ${name}`);
    return fn;
  }

  variable(name: string) {
    return this.app.getImage().findVariable(name)!;
  }

  /** The functions of the executable, or of the library whose name has this in it. */
  targets(library?: string): Target[] {
    const object = this.app.memory.objects().find(({ name }) => !library || name.includes(library))!;
    return object.code.functions().map((parsed) => ({ object, parsed }));
  }

  /** Puts a counter at each spot. `read` gives null for those that were refused. */
  count(spots: readonly Spot[], wrap = (add: Expr) => add) {
    const address = this.engine.heap.allocate(8 * spots.length);
    const one = build.constant(1, builtin.int);
    const insertions = spots.map((spot, row) =>
      insertion(spot, wrap(build.atomicAdd(build.variable(address + 8 * row, builtin.longLong), one))),
    );
    const refusals = this.engine.add(insertions, false);
    const refused = new Set(refusals.map(({ mutation }) => mutation));
    const read = () => {
      const bytes = Buffer.from(this.app.memory.read(address, 8 * spots.length));
      return insertions.map((each, row) =>
        refused.has(each) ? null : Number(bytes.readBigUInt64LE(8 * row)),
      );
    };
    return { insertions, reasons: [...new Set(refusals.map(({ error }) => error.message))], read };
  }

  /** Leaves it, and comes back as a mutator that knows nothing of the first. */
  reattach(): void {
    const pid = this.app.getPid();
    this.app.stopExecution();
    this.app.detach(true);
    this.app = this.bpatch.processAttach(this.program, pid);
    this.app.continueExecution();
  }

  /** Runs it to a normal end, and gives its output. */
  finish(): string {
    const { app } = this;
    if (app.isStopped()) app.continueExecution();
    this.until(() => app.isTerminated());
    const output = readFileSync(this.outputFile, "utf8");
    assert.equal(
      [app.terminationStatus(), app.getExitCode()],
      ["ExitedNormally", 0],
      `it ended badly, after:\n${output.slice(-600)}`,
    );
    return output;
  }

  /** Lets it run until the condition holds. */
  until(condition: () => boolean): void {
    const deadline = performance.now() + Number(process.env.LIMIT ?? 60_000);
    while (!condition()) {
      assert.ok(!this.app.isTerminated() || condition(), "it ended too soon");
      assert.ok(performance.now() < deadline, "still waiting");
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 0.2);
      this.bpatch.pollForStatusChange();
    }
  }

  /** Whether the code of the executable, or of a library, is byte for byte that of its file. */
  isPristine(library = ""): boolean {
    const object = this.app.memory.objects().find(({ name }) => name.includes(library))!;
    const { starts, ends } = object.symtab.codeRanges();
    return Array.from(starts).every((start, row) => {
      const size = ends[row] - start;
      return (
        Buffer.compare(
          this.app.memory.read(start + object.bias, size),
          object.symtab.bytesAt(start, size),
        ) === 0
      );
    });
  }
}

export function withSubject<T>(program: string, work: (subject: Subject) => T): T {
  const subject = new Subject(program);
  try {
    return work(subject);
  } finally {
    for (const app of subject.bpatch.getProcesses()) if (!app.isTerminated()) app.terminateExecution();
    subject.bpatch.dispose();
  }
}

export const insertion = ({ target, place }: Spot, snippet: Expr): Insertion => ({
  kind: "insert",
  target,
  place,
  snippet,
  order: "last",
  guarded: true,
});

/** Every place that a function has. */
export function placesOf({ graph }: ParsedFunction): Place[] {
  const places: Place[] = [{ kind: "entry" }];
  for (let block = 0; block < graph.blockCount; block++) {
    places.push({ kind: "block", address: graph.start(block) });
    for (const address of graph.instructionAddresses(block))
      places.push({ kind: "before-instruction", address }, { kind: "after-instruction", address });
    const targets = new Set(
      graph
        .edgesFrom(block)
        .filter(({ kind }) => kind !== "exception")
        .map(({ target }) => graph.start(target)),
    );
    for (const target of targets) places.push({ kind: "edge", address: graph.last(block), target });
  }
  for (const { address } of graph.exits) places.push({ kind: "exit", address });
  for (const { address, isTail } of graph.calls) {
    places.push({ kind: "before-call", address });
    if (!isTail) places.push({ kind: "after-call", address });
  }
  return places;
}

/** The places of these kinds, or of every kind, in some functions. */
export const spotsIn = (targets: readonly Target[], ...kinds: Place["kind"][]): Spot[] =>
  targets.flatMap((target) =>
    placesOf(target.parsed)
      .filter(({ kind }) => kinds.length === 0 || kinds.includes(kind))
      .map((place) => ({ target, place })),
  );

export const describe = ({ target, place }: Spot) =>
  `${target.parsed.name} ${Object.values(place)
    .map((value) => value.toString(16))
    .join(" ")}`;

/** Kinds of place to try by themselves. */
export const CHOICES = {
  entries: ["entry"],
  "calls and exits": ["before-call", "after-call", "exit"],
  blocks: ["block"],
  "all places": [],
} as const;
