import { readFileSync } from "node:fs";
import { formatAddress } from "../../library/arguments.js";
import type { BPatch_process } from "../../process/index.js";
import type { BPatch_frame } from "../../stack/frame.js";
import { CommandError } from "../failure.js";
import { parseOptions } from "../options.js";
import { REPORT_VERSION, toJson } from "../reports/format.js";
import { writeAll } from "../reports/output.js";
import { type Paint, paintFor, printable } from "../terminal.js";
import { whileAttached } from "./attached.js";

interface ListedFrame {
  readonly address: string;
  readonly function: string;
  readonly object: string | null;
  readonly file?: string;
  readonly line?: number;
  readonly isInlined?: true;
}

/** A frame, after one for each call that is inlined at its address. */
function describe(app: BPatch_process, frame: BPatch_frame, isCaller: boolean): ListedFrame[] {
  const pc = Number(frame.getPC());
  const object = app.getImage().objectAt(pc);
  const common = { address: formatAddress(pc), object: object?.name() ?? null };
  if (frame.getFrameType() !== "frameNormal") {
    return [
      { ...common, function: frame.getFrameType() === "frameSignal" ? "<signal>" : "<instrumentation>" },
    ];
  }
  // A return address may already belong to the next line.
  const address = pc - Number(isCaller) - (object?.mapped.bias ?? 0);
  const inlined = object?.debug((info) => info.inlinedAt(address)) ?? [];
  const positions = [
    object?.debug((info) => info.linesAt(address).at(0)),
    ...inlined.map(({ callSite }) => callSite),
  ];
  const names = [
    ...inlined.map(({ qualifiedName }) => qualifiedName),
    frame.findFunction()?.getName() ?? "??",
  ];
  return names.map((name, at) => ({
    ...common,
    function: name,
    file: positions[at]?.file,
    line: positions[at]?.line,
    isInlined: at < inlined.length || undefined,
  }));
}

function threadName(pid: number, id: number): string {
  try {
    return readFileSync(`/proc/${pid}/task/${id}/comm`, "utf8").trim();
  } catch {
    return "ended";
  }
}

function frameText(frame: ListedFrame, index: number, paint: Paint): string {
  const where = frame.file ? `at ${frame.file}:${frame.line}` : frame.object ? `in ${frame.object}` : "";
  const name = paint("bold", printable(frame.function)) + (frame.isInlined ? " (inlined)" : "");
  return `  #${String(index).padEnd(3)}${paint("dim", frame.address)}  ${name} ${printable(where)}`.trimEnd();
}

export function stack(args: readonly string[]): number {
  const { values, positionals } = parseOptions(args, {
    pid: { type: "string", short: "p" },
    json: { type: "boolean" },
  });
  if (positionals.length > 0) throw new CommandError("give the process with -p PID");
  const threads = whileAttached(values.pid, (app) => {
    const walked = app.getThreads().map((thread) => ({ id: thread.getLWP(), frames: thread.getCallStack() }));
    // Naming the frames takes far longer than finding them, and needs no stop.
    app.continueExecution();
    return walked.map(({ id, frames }) => ({
      id,
      name: threadName(app.getPid(), id),
      frames: frames.flatMap((frame, at) =>
        describe(app, frame, frames[at - 1]?.getFrameType() === "frameNormal"),
      ),
    }));
  });
  const paint = paintFor(1);
  const texts = threads.map(({ id, name, frames }) =>
    [`thread ${id} (${printable(name)})`, ...frames.map((frame, at) => frameText(frame, at, paint)), ""].join(
      "\n",
    ),
  );
  writeAll(1, values.json ? toJson({ version: REPORT_VERSION, threads }) : texts.join("\n"));
  return 0;
}
