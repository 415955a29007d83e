// What is run for each machine. A check prints its own findings, and gives whether it passed.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { workspaceRoot } from "test-support";
import { prepareRealPrograms } from "../real-programs/emulated.js";
import type { Guest } from "./guest.js";
import type { Machine } from "./machines.js";
import type { Selection } from "./selections.js";
import { bundle, runTestFile } from "./unit-tests.js";

const RUN_TESTS = join(workspaceRoot, "packages/testsuite/bin/runTests.cjs");
/** The slowest test takes about a minute in a guest. */
const TEST_LIMIT_SECONDS = 300;
const SUITE_LIMIT_SECONDS = 12 * 3600;
const PROGRAMS_LIMIT_SECONDS = 3600;

export interface Bench {
  readonly machine: Machine;
  readonly selection: Selection;
  /** A folder that the guest sees at the same path. */
  readonly folder: string;
  /** Boots the guest on first use. */
  guest(): Promise<Guest>;
  print(text: string): void;
}

function suiteOptions({ machine, selection: { tests, mutatees } }: Bench): string[] {
  return ["-target", machine.target.name, "-run", ...tests, "-mutatee", ...mutatees];
}

async function runTestsOnHost(bench: Bench, ...options: string[]): Promise<boolean> {
  const child = spawn(process.execPath, [RUN_TESTS, ...suiteOptions(bench), ...options]);
  for (const stream of [child.stdout, child.stderr]) stream.setEncoding("utf8").on("data", bench.print);
  const [status] = await once(child, "close");
  return status === 0;
}

async function suite(bench: Bench): Promise<boolean> {
  if (!(await runTestsOnHost(bench, "-build-to", bench.folder))) return false;
  const options = [...suiteOptions(bench), "-built", bench.folder, "-timeout", String(TEST_LIMIT_SECONDS)];
  const guest = await bench.guest();
  const { status } = await guest.run(["node", RUN_TESTS, ...options], {
    timeLimitSeconds: SUITE_LIMIT_SECONDS,
    onOutput: bench.print,
  });
  return status === 0;
}

async function programs({ machine: { target }, selection, folder, guest, print }: Bench): Promise<boolean> {
  const list = join(folder, "programs.json");
  prepareRealPrograms(target, "/usr/bin/busybox", list);
  const script = await bundle("tools/real-programs/guest.ts", target.name);
  const options = { timeLimitSeconds: PROGRAMS_LIMIT_SECONDS, onOutput: print };
  const { status } = await (await guest()).run(["node", script, list, ...selection.programs], options);
  return status === 0;
}

async function units({ selection, guest, print }: Bench): Promise<boolean> {
  let allPassed = true;
  for (const file of selection.files) {
    const { status, stdout, stderr } = await runTestFile(await guest(), file);
    const figure = (label: string) => Number(new RegExp(`${label}: +(\\d+)`).exec(stdout)?.[1] ?? 0);
    const passed = status === 0 && figure("Passed") > 0 && figure("Passed") === figure("Total");
    print(`${passed ? "ok  " : "FAIL"} ${file} (${figure("Passed")} of ${figure("Total")})\n`);
    if (!passed) print(`${stdout}${stderr}\n`);
    allPassed &&= passed;
  }
  return allPassed;
}

export const checks = {
  rewriter: (bench: Bench) => runTestsOnHost(bench, "-rewriter"),
  suite,
  programs,
  units,
};

export type CheckName = keyof typeof checks;
