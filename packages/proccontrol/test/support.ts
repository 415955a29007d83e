import { compileScenarios, output, Running, until } from "test-support";
import { type CallOptions, type Process, type ProcessEvent, type Thread, Tracer } from "../src/index.js";

export const tracee = compileScenarios(new URL("fixtures/tracee.c", import.meta.url), ["-no-pie"]);

const symbols = output(tracee, ["symbols"]);

export const addressOf = (name: string) => Number(new RegExp(`^${name} (\\d+)$`, "m").exec(symbols)![1]);

export const start = (scenario: string) => new Running(tracee, [scenario]).ready();

export const counterOf = (process: Process) => process.memory.readWord(addressOf("counter"));

export const tellToEnd = (process: Process) => process.memory.write(addressOf("is_over"), Uint8Array.of(1));

/** A test with a tracer of its own. */
export const withTracer = (body: (tracer: Tracer) => unknown) => async () => {
  const tracer = new Tracer();
  try {
    await body(tracer);
  } finally {
    tracer.close();
  }
};

const unread = new WeakMap<Tracer, ProcessEvent[]>();

/** Skips to the next event of a kind. */
export function next<Kind extends ProcessEvent["kind"]>(tracer: Tracer, kind: Kind) {
  const events = unread.get(tracer) ?? [];
  unread.set(tracer, events);
  until(() => {
    tracer.waitSync(events.some((event) => event.kind === kind) ? 0 : 100);
    events.push(...tracer.takeEvents());
    return events.some((event) => event.kind === kind);
  }, `a ${kind} event`);
  return events.splice(0, events.findIndex((event) => event.kind === kind) + 1).at(-1) as ProcessEvent & {
    kind: Kind;
  };
}

export function call(thread: Thread, name: string, options?: CallOptions) {
  thread.startCall(addressOf(name), options);
  return next(thread.process.tracer, "call-end").outcome;
}
