import { closeSync, openSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { build } from "@bpatch/codegen";
import type { ParsedFunction } from "@bpatch/parse";
import { builtin } from "@bpatch/symtab";
import { BPatch, type BPatch_process } from "bpatch";
import { run, scratchFolder } from "test-support";
import type { Program } from "./programs.js";

const TIME_LIMIT_MS = 240_000;

/** What became of one program with a counter in every block. */
export interface Trial {
  readonly functions: number;
  readonly points: number;
  /** The first reason for each function that had a point refused. */
  readonly refusals: string[];
  readonly tactics: Record<string, number>;
  readonly blocksRun: number;
  readonly setUpSeconds: number;
  /** How many instructions' counts were compared with the oracle's. */
  readonly compared: number;
  readonly faults: string[];
}

function countBlocks(app: BPatch_process, program: Program) {
  const { engine, memory } = app;
  const object = memory.objects().find(({ name }) => name.includes(program.object ?? ""));
  if (!object) throw new Error(`${program.object} is not loaded`);
  const functions = object.code.functions().filter(({ name }) => !program.except?.test(name));
  const points = functions.reduce((sum, { graph }) => sum + graph.blockCount, 0);
  const counters = engine.heap.allocate(8 * points);
  const one = build.constant(1, builtin.int);
  let next = counters;
  const insertions = functions.flatMap((parsed) => {
    const target = { object, parsed };
    return Array.from({ length: parsed.graph.blockCount }, (_, block) => {
      const snippet = build.atomicAdd(build.variable((next += 8) - 8, builtin.longLong), one);
      const place = { kind: "block", address: parsed.graph.start(block) } as const;
      return { kind: "insert", target, place, snippet, order: "last", guarded: true } as const;
    });
  });
  const refusals = new Map(
    engine.add(insertions, false).map(({ mutation, error }) => [mutation.target.parsed, error.message]),
  );
  const read = () => new BigUint64Array(new Uint8Array(memory.read(counters, 8 * points)).buffer);
  return { object, functions, points, refusals: [...refusals.values()], read };
}

/** Each instruction's count, summed over the functions that share it. Null for one that the oracles count otherwise. */
function perInstruction(
  functions: readonly ParsedFunction[],
  counts: BigUint64Array,
): Map<number, number | null> {
  const found = new Map<number, number | null>();
  let row = 0;
  for (const { graph, address: start } of functions) {
    // What comes before a local entry only sets the TOC pointer, and is in no block.
    for (let address = start; address < graph.entry; address++) found.set(address, null);
    for (let block = 0; block < graph.blockCount; block++, row++) {
      for (const { address, memoryAccesses } of graph.instructions(block)) {
        const repeats = memoryAccesses.some(({ repeat }) => repeat);
        found.set(address, repeats ? null : (found.get(address) ?? 0) + Number(counts[row]));
      }
    }
  }
  return found;
}

function differences(
  ours: Map<number, number | null>,
  theirs: Map<number, number>,
  text: { start: number; end: number },
) {
  const addresses = [...new Set([...ours.keys(), ...theirs.keys()])].filter(
    (at) => at >= text.start && at < text.end && ours.get(at) !== null,
  );
  const wrong = addresses.filter((at) => ours.get(at) !== (theirs.get(at) ?? 0));
  const faults = wrong.map(
    (at) =>
      `0x${at.toString(16)} ran ${theirs.get(at) ?? 0} times, and we have ${ours.get(at) ?? "no block there"}`,
  );
  return { compared: addresses.length, faults };
}

export async function tryProgram(program: Program): Promise<Trial> {
  const [path, ...args] = program.command();
  const file = join(scratchFolder(), "output");
  const writingOutput = <T>(start: (descriptor: number) => T) => {
    const descriptor = openSync(file, "w");
    try {
      return start(descriptor);
    } finally {
      closeSync(descriptor);
    }
  };
  const printed = () => (program.steady ?? String)(readFileSync(file, "latin1"));
  const { status } = writingOutput((output) =>
    run(path, args, { stdio: ["inherit", output, output], timeout: TIME_LIMIT_MS }),
  );
  const expected = printed();

  const bpatch = new BPatch();
  const started = performance.now();
  const app = writingOutput((output) =>
    bpatch.processCreate(path, [path, ...args], undefined, 0, output, output),
  );
  let limit: NodeJS.Timeout | undefined;
  try {
    const { object, functions, points, refusals, read } = countBlocks(app, program);
    const [setUpSeconds, tactics] = [(performance.now() - started) / 1000, app.engine.tactics()];
    const section = object.symtab.findSection(".text");
    limit = setTimeout(() => app.terminateExecution(), TIME_LIMIT_MS);
    app.continueExecution();
    await app.waitForExit();

    const counts = read();
    const faults = [];
    if (app.terminationStatus() !== "ExitedNormally")
      faults.push(`it was ended by signal ${app.getExitSignal()}`);
    else if (app.getExitCode() !== status) faults.push(`its status is ${app.getExitCode()}, not ${status}`);
    if (printed() !== expected) faults.push(`its output differs, and ends: ${printed().slice(-400)}`);
    let compared = 0;
    if (program.oracle && section) {
      const text = { start: Number(section.address), end: Number(section.address) + section.size };
      const comparison = differences(perInstruction(functions, counts), program.oracle(path, args), text);
      compared = comparison.compared;
      faults.push(...comparison.faults);
    }
    const blocksRun = counts.reduce((sum, count) => sum + Number(count > 0n), 0);
    return {
      functions: functions.length,
      points,
      refusals,
      tactics,
      blocksRun,
      setUpSeconds,
      compared,
      faults,
    };
  } finally {
    clearTimeout(limit);
    bpatch.dispose();
  }
}

/** The limits that the project sets itself, and whatever else went wrong. */
export function shortcomings({ functions, points, refusals, tactics, blocksRun, faults }: Trial): string[] {
  return [
    ...faults,
    ...(blocksRun === 0 ? ["no counter ran"] : []),
    ...(refusals.length * 1000 >= functions ? ["0.1% or more of its functions were refused"] : []),
    ...((tactics.trap ?? 0) * 1000 >= points ? ["0.1% or more of its points use a trap"] : []),
  ];
}
