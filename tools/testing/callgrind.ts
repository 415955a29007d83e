import { readFileSync, realpathSync } from "node:fs";
import { join } from "node:path";
import { scratchFolder } from "./fixtures.js";
import { output } from "./programs.js";

/** How often callgrind sees each instruction of a program's own file run, by link-time address. */
export function instructionCounts(program: string, args: readonly string[] = []): Map<number, number> {
  const file = join(scratchFolder(), "callgrind.out");
  const options = [
    "--dump-instr=yes",
    "--dump-line=no",
    "--skip-plt=no",
    "--compress-pos=no",
    "--compress-strings=no",
  ];
  output("valgrind", ["--tool=callgrind", ...options, `--callgrind-out-file=${file}`, program, ...args]);

  const counts = new Map<number, number>();
  const wanted = `ob=${realpathSync(program)}`;
  let isOwn = false;
  let isCallCost = false;
  for (const line of readFileSync(file, "utf8").split("\n")) {
    if (line.startsWith("ob=")) isOwn = line === wanted;
    if (isOwn && !isCallCost && line.startsWith("0x")) {
      const [address, count] = line.split(" ").map(Number);
      counts.set(address, (counts.get(address) ?? 0) + count);
    }
    // The line after a call holds the callee's cost.
    isCallCost = line.startsWith("calls=");
  }
  return counts;
}
