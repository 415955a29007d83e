import { readFileSync, realpathSync } from "node:fs";
import { join } from "node:path";
import type { CodeObject } from "@bpatch/parse";
import { output, scratchFolder } from "test-support";

/** The link-time addresses of the instructions that ran, for each object. */
export function instructionsRun(command: readonly string[]): Map<string, Set<number>> {
  const report = join(scratchFolder(), "callgrind.out");
  const flags = [
    "--dump-instr=yes",
    "--dump-line=no",
    "--compress-pos=no",
    "--compress-strings=no",
    "--skip-plt=no",
  ];
  output("valgrind", ["--tool=callgrind", `--callgrind-out-file=${report}`, ...flags, ...command], {
    timeout: 900_000,
  });
  const byObject = new Map<string, Set<number>>();
  let addresses = new Set<number>();
  for (const line of readFileSync(report, "utf8").split("\n")) {
    if (line.startsWith("0x")) addresses.add(parseInt(line, 16));
    else if (line.startsWith("ob=/")) {
      const path = realpathSync(line.slice(3));
      byObject.set(path, (addresses = byObject.get(path) ?? new Set()));
    } else if (line.startsWith("ob=")) addresses = new Set();
  }
  return byObject;
}

/** Those of the addresses at which no block of any function has an instruction. */
export function outsideBlocks(code: CodeObject, addresses: ReadonlySet<number>): number[] {
  const left = new Set([...addresses].filter((address) => code.symtab.sectionAt(address)?.name === ".text"));
  for (const { graph } of code.functions()) {
    for (let block = 0; block < graph.blockCount; block++) {
      for (const address of graph.instructionAddresses(block)) left.delete(address);
    }
  }
  return [...left];
}
