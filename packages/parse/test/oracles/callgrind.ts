import { readFileSync, realpathSync } from "node:fs";
import { join } from "node:path";
import type { CodeObject } from "@bpatch/parse";
import { output, scratchFolder } from "test-support";

/** What ran in one object, by link-time addresses. */
export interface Execution {
  readonly instructions: Set<number>;
  /** The targets of each jump that was taken. */
  readonly jumps: Map<number, Set<number>>;
}

/** Runs a command under callgrind, and gives what ran in each object by its real path. */
export function observe(command: readonly string[]): Map<string, Execution> {
  const report = join(scratchFolder(), "callgrind.out");
  const flags = [
    "dump-instr=yes",
    "dump-line=no",
    "collect-jumps=yes",
    "compress-pos=no",
    "compress-strings=no",
    "skip-plt=no",
  ];
  const options = [`--callgrind-out-file=${report}`, ...flags.map((flag) => `--${flag}`)];
  output("valgrind", ["--tool=callgrind", ...options, ...command], { timeout: 900_000 });

  const byObject = new Map<string, Execution>();
  let current: Execution | undefined;
  let jumpTarget: number | undefined;
  for (const line of readFileSync(report, "utf8").split("\n")) {
    if (line.startsWith("ob=")) {
      const path = line.startsWith("ob=/") ? realpathSync(line.slice(3)) : "";
      byObject.set(path, (current = byObject.get(path) ?? { instructions: new Set(), jumps: new Map() }));
    } else if (line.startsWith("jump=")) {
      jumpTarget = parseInt(line.split(" ")[1], 16);
    } else if (line.startsWith("0x") && current) {
      const address = parseInt(line, 16);
      current.instructions.add(address);
      if (jumpTarget !== undefined)
        current.jumps.set(address, (current.jumps.get(address) ?? new Set<number>()).add(jumpTarget));
      jumpTarget = undefined;
    }
  }
  byObject.delete("");
  return byObject;
}

function endOfHelper(code: CodeObject, start: number): number {
  const { flow, end } = code.instructionAt(start);
  return flow === "next" ? endOfHelper(code, end) : end;
}

/** What ran although the graphs rule it out: instructions in no block, and jumps to where their table does not lead. */
export function surprises(code: CodeObject, { instructions, jumps }: Execution) {
  const outside = new Set(
    [...instructions].filter((address) => code.symtab.sectionAt(address)?.name === ".text"),
  );
  const strayJumps: number[] = [];
  // On POWER, stubs lie among the functions, and no graph holds a routine that saves registers or what precedes a local entry.
  const excuse = (start: number, end: number) => {
    for (let address = start; address < end; address++) outside.delete(address);
  };
  for (const { address, size } of code.symtab.pltEntries()) excuse(Number(address), Number(address) + size);
  const { starts, ends } = code.symtab.pltRanges();
  starts.forEach((start, row) => excuse(start, ends[row]));
  for (const { address: start, graph } of code.functions()) {
    excuse(start, graph.entry);
    for (let block = 0; block < graph.blockCount; block++) {
      const call = graph.callAt(block);
      if (call?.isHelper && !call.readsPc) excuse(call.target!, endOfHelper(code, call.target!));
      for (const address of graph.instructionAddresses(block)) outside.delete(address);
      const targets = [...(jumps.get(graph.last(block)) ?? [])];
      const ending = graph.ending(block);
      if (targets.length === 0 || (ending !== "jump-table" && ending !== "tail-call")) continue;
      const table = graph.jumpTableAt(block);
      const mayLeaveFor = (target: number) =>
        (table?.mayLeave ?? true) && (target === graph.entry || graph.blockContaining(target) < 0);
      if (!targets.every((target) => table?.targets.includes(target) || mayLeaveFor(target)))
        strayJumps.push(graph.last(block));
    }
  }
  return { outside: [...outside], strayJumps };
}
