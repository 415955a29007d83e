import { readFileSync } from "node:fs";
import { join } from "node:path";
import { scratchFolder } from "./fixtures.js";
import { output, run } from "./programs.js";
import type { Target } from "./targets.js";

/** How often qemu-user runs each instruction of a program's own file, by link-time address. */
export function emulatedInstructionCounts(
  target: Target,
  program: string,
  args: readonly string[] = [],
): Map<number, number> {
  const [emulator, ...options] = target.emulator;
  const file = join(scratchFolder(), "trace");
  const log = (...choice: string[]) => {
    run(emulator, [...options, ...choice, "-D", file, program, ...args]);
    return readFileSync(file, "latin1");
  };
  // The emulator loads a program at the same place each time.
  const layout = log("-d", "page");
  const [start, end] = ["start_code", "end_code"].map((name) =>
    Number(new RegExp(`^${name} +(\\w+)`, "m").exec(layout)?.[1]),
  );
  const bias = start - Number(/LOAD +\w+ (\w+) .* R.E /.exec(output("readelf", ["-lW", program]))?.[1]);

  const counts = new Map<number, number>();
  const trace = log("-singlestep", "-d", "exec,nochain", "-dfilter", `${start}..${end}`);
  for (const [, pc] of trace.matchAll(/^Trace \d+: \w+ \[\w+\/(\w+)/gm)) {
    const address = parseInt(pc, 16) - bias;
    counts.set(address, (counts.get(address) ?? 0) + 1);
  }
  return counts;
}
