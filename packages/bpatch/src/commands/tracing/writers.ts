import { REPORT_VERSION } from "../reports/format.js";
import { writeAll } from "../reports/output.js";
import { type Paint, paintFor, printable } from "../terminal.js";
import type { Call, TraceWriter } from "./calls.js";

const BUFFER_CHARACTERS = 1 << 16;
const DEEPEST_INDENT = 100;

abstract class BufferedWriter {
  private text = "";

  constructor(protected readonly descriptor: number) {}

  flush(): void {
    writeAll(this.descriptor, this.text);
    this.text = "";
  }

  protected write(text: string): void {
    if ((this.text += text).length > BUFFER_CHARACTERS) BufferedWriter.prototype.flush.call(this);
  }
}

function duration(nanoseconds: number): string {
  if (nanoseconds < 1e3) return `${Math.round(nanoseconds)} ns`;
  const [scale, unit] = nanoseconds < 1e6 ? [1e3, "us"] : nanoseconds < 1e9 ? [1e6, "ms"] : [1e9, "s "];
  return `${(nanoseconds / scale).toFixed(2)} ${unit}`;
}

/** Nested calls. One that has no traced call inside it takes one line. */
export class TextWriter extends BufferedWriter implements TraceWriter {
  private opening?: Call;
  private readonly paint: Paint;

  constructor(descriptor: number) {
    super(descriptor);
    this.paint = paintFor(descriptor);
    this.write(`${"duration".padStart(10)}  ${"thread".padEnd(11)} call\n`);
  }

  enter(call: Call): void {
    this.writeOpening();
    this.opening = call;
  }

  leave(call: Call, end: number, result?: string, how?: string): void {
    const isWhole = this.opening === call;
    if (isWhole) this.opening = undefined;
    this.writeOpening();
    const note = [...(isWhole ? [] : [printable(call.fn.name)]), ...(how ? [how] : [])].join(", ");
    const text = (isWhole ? this.callText(call) : "}") + (result === undefined ? "" : ` = ${result}`);
    this.line(
      call,
      how ? "" : duration(end - call.start),
      text + (note && this.paint("dim", `  // ${note}`)),
    );
  }

  override flush(): void {
    this.writeOpening();
    super.flush();
  }

  close(): void {
    this.flush();
  }

  private writeOpening(): void {
    if (this.opening) this.line(this.opening, "", `${this.callText(this.opening)} {`);
    this.opening = undefined;
  }

  private callText({ fn, args }: Call): string {
    return `${this.paint("bold", printable(fn.name))}(${args})`;
  }

  private line({ thread, depth }: Call, time: string, text: string): void {
    const who = `${thread.pid}.${thread.number}`.padEnd(11);
    this.write(`${time.padStart(10)}  ${who} ${"  ".repeat(Math.min(depth, DEEPEST_INDENT))}${text}\n`);
  }
}

/** The trace event format, which Perfetto and Chrome's viewer open. Times are in microseconds. */
export class ChromeWriter extends BufferedWriter implements TraceWriter {
  private separator = "";

  constructor(descriptor: number) {
    super(descriptor);
    this.write(`{"version":${REPORT_VERSION},"displayTimeUnit":"ns","traceEvents":[\n`);
  }

  enter(): void {}

  leave({ fn, thread, start, args }: Call, end: number, result?: string, how?: string): void {
    const [ts, dur] = [Math.round(start) / 1000, (Math.round(end) - Math.round(start)) / 1000];
    const event = {
      name: fn.name,
      ph: "X",
      ts,
      dur,
      pid: thread.pid,
      tid: thread.number,
      args: { arguments: args, result, ended: how },
    };
    this.write(this.separator + JSON.stringify(event));
    this.separator = ",\n";
  }

  close(): void {
    this.write("\n]}\n");
    this.flush();
  }
}
