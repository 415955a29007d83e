import { build } from "@bpatch/codegen";
import { arrayOf, builtin } from "@bpatch/symtab";
import type { BPatch_process } from "../../process/index.js";
import { BPatch_snippet } from "../../snippets/snippet.js";
import { int } from "./int.js";

const CLOCK_MONOTONIC = 1;
/** Two readings this far apart give the rate to better than one part in a thousand. */
const SHORTEST_BASELINE_MS = 10;

interface Reading {
  readonly ticks: bigint;
  readonly nanoseconds: bigint;
}

/** The kernel's clock and the processor's counter, read side by side in the program. */
function read(app: BPatch_process): Reading {
  const [time, results] = [build.local(arrayOf(builtin.longLong, 2)), app.malloc("long long[2]")];
  const [seconds, fraction] = [0, 1].map((at) => build.index(time, int(at)));
  const ask = build.systemCall("clock_gettime", [int(CLOCK_MONOTONIC), build.addressOf(time)]);
  const steps = [
    // The first call is slow, while caches fill.
    ask,
    ask,
    build.assign(build.index(results.expr, int(0)), build.ticks()),
    build.assign(
      build.index(results.expr, int(1)),
      build.arithmetic("+", build.arithmetic("*", seconds, int(1e9)), fraction),
    ),
  ];
  app.oneTimeCode(new BPatch_snippet(build.sequence(steps)));
  const [ticks, nanoseconds] = results.readValue() as bigint[];
  app.free(results);
  return { ticks, nanoseconds };
}

/** Turns the counter that probes read into time. */
export class Clock {
  private readonly origin: number;
  private readonly nanosecondsPerTick: number;

  constructor(app: BPatch_process) {
    const first = read(app);
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, SHORTEST_BASELINE_MS);
    const second = read(app);
    this.nanosecondsPerTick =
      Number(second.nanoseconds - first.nanoseconds) / Number(second.ticks - first.ticks);
    this.origin = Number(second.ticks & 0xffff_ffff_ffffn);
  }

  /** Nanoseconds since the clock was made. 48 bits of ticks last for a day, and fit in a number. */
  at(view: DataView, offset: number): number {
    const ticks = view.getUint32(offset, true) + view.getUint16(offset + 4, true) * 2 ** 32;
    return ((ticks - this.origin + 2 ** 48) % 2 ** 48) * this.nanosecondsPerTick;
  }
}
