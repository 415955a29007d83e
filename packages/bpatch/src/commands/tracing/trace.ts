import { CommandError } from "../failure.js";
import { parseOptions, targetOf, targetOptions } from "../options.js";
import { Output, writeAll } from "../reports/output.js";
import { skippedText } from "../reports/text.js";
import { Selection, selectionOptions } from "../session/selection.js";
import { Session } from "../session/session.js";
import { plural } from "../terminal.js";
import type { BPatch_process } from "../../process/index.js";
import { CallStacks, type TraceWriter } from "./calls.js";
import { Clock } from "./clock.js";
import { Probes, type Tracing } from "./probes.js";
import { Spool } from "./spool.js";
import { ChromeWriter, TextWriter } from "./writers.js";

const FLUSH_INTERVAL_MS = 100;

export async function trace(args: readonly string[]): Promise<number> {
  const parsed = parseOptions(args, {
    ...selectionOptions,
    ...targetOptions,
    args: { type: "string", default: "0" },
    format: { type: "string" },
    json: { type: "boolean" },
    output: { type: "string", short: "o" },
  });
  const { values } = parsed;
  const [target, selection, output] = [targetOf(parsed), new Selection(values), new Output(values.output)];
  const format = values.format ?? (values.json ? "chrome" : "text");
  if (format !== "text" && format !== "chrome")
    throw new CommandError(`--format is text or chrome, not ${format}`);
  if (!/^\d$/.test(values.args))
    throw new CommandError(`--args takes a number from 0 to 9, not ${values.args}`);

  let started: { tracing: Tracing; writer: TraceWriter; timer: NodeJS.Timeout } | undefined;
  const start = (app: BPatch_process) => {
    const writer = new (format === "text" ? TextWriter : ChromeWriter)(output.open(app.getPid()));
    const spool = values.output === undefined ? undefined : new Spool();
    const [stacks, clock] = [new CallStacks(writer), new Clock(app)];
    const tracing = {
      stacks,
      clock,
      spool,
      sender: { dropped: 0 },
      skipped: [],
      untypedArguments: Number(values.args),
    };
    return { tracing, writer, timer: setInterval(() => writer.flush(), FLUSH_INTERVAL_MS).unref() };
  };

  return new Session(target, selection, (app) => new Probes(app, (started ??= start(app)).tracing)).run(
    () => {
      if (!started) return;
      const { tracing, writer, timer } = started;
      clearInterval(timer);
      tracing.spool?.replay();
      tracing.stacks.finish();
      writer.close();
      const { dropped } = tracing.sender;
      writeAll(
        2,
        skippedText(tracing.skipped) +
          (dropped > 0 ? `bpatch: the trace lacks ${plural(dropped, "event")}\n` : ""),
      );
    },
  );
}
