import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Symtab } from "@bpatch/symtab";
import { scratchFolder } from "./fixtures.js";
import { run } from "./programs.js";

/**
 * How often qemu-user runs each instruction of a program's own file, by link-time address.
 * `emulator` is the command that runs a program of that machine.
 */
export function emulatedInstructionCounts(
  [emulator, ...options]: readonly string[],
  program: string,
  args: readonly string[] = [],
): Map<number, number> {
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
  const { segments } = Symtab.openFile(program);
  const bias = start - Number(segments.find(({ isExecutable }) => isExecutable)?.address);

  const counts = new Map<number, number>();
  const trace = log("-singlestep", "-d", "exec,nochain", "-dfilter", `${start}..${end}`);
  for (const [, pc] of trace.matchAll(/^Trace \d+: \w+ \[\w+\/(\w+)/gm)) {
    const address = parseInt(pc, 16) - bias;
    counts.set(address, (counts.get(address) ?? 0) + 1);
  }
  return counts;
}
