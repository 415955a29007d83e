import { readFileSync } from "node:fs";
import { build, categoryOf, type Expr } from "@bpatch/codegen";
import { builtin, type Type } from "@bpatch/symtab";
import type { Engine, Insertion } from "../../engine/index.js";
import { type Channel, EventStream, type Sender } from "../../events/stream.js";
import type { BPatch_function, BPatch_point } from "../../image/index.js";
import type { BPatch_process } from "../../process/index.js";
import type { Skipped } from "../reports/format.js";
import { ExecWatch } from "../session/exec-watch.js";
import type { Chosen } from "../session/selection.js";
import type { Instrumentation } from "../session/session.js";
import { printable } from "../terminal.js";
import type { CallStacks, TracedFunction } from "./calls.js";
import { type Capture, captureOf } from "./capture.js";
import type { Clock } from "./clock.js";
import type { Spool } from "./spool.js";
import { STAMP_BYTES, stackPointerAt, stampWords, threadAt } from "./stamp.js";

const MOST_ARGUMENTS = 16;

export interface Tracing {
  readonly stacks: CallStacks;
  readonly clock: Clock;
  /** If it is set, records are kept there until the end. */
  readonly spool?: Spool;
  readonly sender: Sender;
  readonly skipped: Skipped[];
  /** How many words to show for a function that has no debug information. */
  readonly untypedArguments: number;
}

/** The probes of a trace in one program. */
export class Probes implements Instrumentation {
  private readonly engine: Engine;
  private readonly stream: EventStream;
  private readonly readsStrings: boolean;
  private readonly execWatch: ExecWatch;
  private insertions: Insertion[] = [];

  constructor(
    private readonly app: BPatch_process,
    private readonly tracing: Tracing,
    parent?: Probes,
  ) {
    this.engine = app.engine;
    this.stream = EventStream.of(app);
    this.stream.keeper = tracing.spool?.keep;
    this.execWatch = new ExecWatch(app, () => this.collect(), parent?.execWatch);
    // A sandbox may kill a program for a system call that it has never made before.
    this.readsStrings = filtersOf(app.getPid()) <= filtersOf(process.pid);
    this.insertions = parent?.insertions ?? [];
  }

  add(chosen: readonly Chosen[]): void {
    const planned = chosen.map((each) => ({ ...each, insertions: this.probesFor(each) }));
    this.execWatch.start();
    if (planned.length === 0) return;
    const refusals = new Map(
      this.engine
        .add(
          planned.flatMap((each) => each.insertions),
          false,
        )
        .map(({ mutation, error }) => [mutation, error]),
    );
    for (const { fn, name, insertions } of planned) {
      const error = insertions.map((insertion) => refusals.get(insertion)).find(Boolean);
      if (!error) continue;
      // Entries with no exits would make the nesting wrong.
      this.engine.remove(insertions);
      this.tracing.skipped.push({ name, object: fn.object.name(), reason: error.message });
    }
    this.insertions = this.insertions.concat(planned.flatMap((each) => each.insertions));
  }

  forkedTo(child: BPatch_process): Probes {
    return new Probes(child, this.tracing, this);
  }

  remove(): void {
    this.engine.remove(this.insertions);
    this.insertions = [];
    this.execWatch.stop();
  }

  collect(): void {
    this.stream.read();
  }

  private probesFor({ fn, name }: Chosen): Insertion[] {
    const { stacks, clock, untypedArguments } = this.tracing;
    const traced: TracedFunction = { name, movesItsStack: fn.parsed.isGo };
    const { signature } = fn;
    const types = (signature?.parameters ?? new Array<Type>(untypedArguments).fill(builtin.unknown)).slice(
      0,
      MOST_ARGUMENTS,
    );
    const labels = types.map((_, at) =>
      signature && fn.debug?.parameters[at]?.name ? `${printable(fn.debug.parameters[at].name)}=` : "",
    );
    const args = types.map((type, at) => this.capture(build.parameter(at), type, fn));
    const rest =
      signature && (signature.variadic || signature.parameters.length > types.length) && types.length > 0
        ? ["..."]
        : [];
    const entry = this.probe(fn.pointAt({ kind: "entry" }), args, (view, offset, pid, texts) => {
      const shown = [...texts.map((text, at) => labels[at] + text), ...rest].join(", ");
      stacks.enter(
        pid,
        threadAt(view, offset),
        traced,
        stackPointerAt(view, offset),
        clock.at(view, offset),
        shown,
      );
    });

    const returns = signature?.returns ?? (untypedArguments > 0 ? builtin.unknown : builtin.void);
    const exits = fn.parsed.graph.exits.map(({ address, kind }) => {
      const results =
        kind === "return" && categoryOf(returns) !== "void"
          ? [this.capture(build.result(), returns, fn)]
          : [];
      return this.probe(fn.pointAt({ kind: "exit", address }), results, (view, offset, pid, [result]) =>
        stacks.leave(
          pid,
          threadAt(view, offset),
          traced,
          stackPointerAt(view, offset),
          clock.at(view, offset),
          result,
        ),
      );
    });
    return [entry, ...exits];
  }

  private capture(value: Expr, type: Type, fn: BPatch_function): Capture {
    return captureOf(value, type, this.app.model, this.readsStrings && !fn.parsed.isGo);
  }

  private probe(
    point: BPatch_point,
    captures: readonly Capture[],
    receive: (view: DataView, offset: number, pid: number, texts: string[]) => void,
  ): Insertion {
    const { sender } = this.tracing;
    const { registers } = point.fn.object.mapped.code.isa;
    const stackPointer = build.register(
      registers.describe(registers.stackPointer).dwarf ?? 0,
      builtin.unsignedLong,
    );
    const words = [...stampWords(stackPointer), ...captures.flatMap((capture) => capture.words)];
    const channel: Channel = {
      words: words.length,
      receive(view, offset, from) {
        let next = offset + STAMP_BYTES;
        const texts = captures.map((capture) => {
          const text = capture.format(view, next);
          next += 8 * capture.words.length;
          return text;
        });
        receive(view, offset, from.mutatee.pid, texts);
      },
    };
    const snippet = this.stream.sender(channel, words, sender, true);
    const { target } = point.fn;
    return {
      kind: "insert",
      target,
      place: point.place(),
      snippet,
      order: "last",
      guarded: true,
      point,
      signature: () => point.signature(),
    };
  }
}

/** How many seccomp filters a process is under. Those that it shares with us have let us read it. */
function filtersOf(pid: number): number {
  const status = readFileSync(`/proc/${pid}/status`, "utf8");
  return Number((/^Seccomp_filters:\s*(\d+)/m.exec(status) ?? /^Seccomp:\s*(\d+)/m.exec(status))?.[1] ?? 0);
}
