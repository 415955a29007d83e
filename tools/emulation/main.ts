// npm run test:emulated
import { fork } from "node:child_process";
import { once } from "node:events";
import { parseArgs } from "node:util";
import type { TargetName } from "test-support";
import { installSystemPackages } from "../system-packages.mjs";
import { type CheckName, checks } from "./checks.js";
import { hostPackages, machines } from "./machines.js";
import { core, full } from "./selections.js";
import type { Job } from "./worker.js";

const USAGE = `usage: npm run test:emulated -- [MACHINE...] [OPTION...]

  MACHINE            ${Object.keys(machines).join(", ")}; all by default
  --core             a few tests of each kind
  --only CHECK       ${Object.keys(checks).join(", ")}
  --run GLOB         the suite's tests
  --mutatee GLOB     the suite's mutatees
  --processors N     how many each guest has (1)

--only, --run and --mutatee may be repeated.`;

function refuse(reason: string): never {
  console.error(`${reason}\n\n${USAGE}`);
  process.exit(2);
}

function parseCommandLine() {
  const list = { type: "string", multiple: true } as const;
  const processors = { type: "string", default: "1" } as const;
  try {
    return parseArgs({
      allowPositionals: true,
      options: { core: { type: "boolean" }, only: list, run: list, mutatee: list, processors },
    });
  } catch (error) {
    refuse((error as Error).message);
  }
}

/** The named keys of a table, or all of them. */
function chosen<Name extends string>(
  table: Record<Name, unknown>,
  names: string[] = [],
  kind: string,
): Name[] {
  for (const name of names) if (!Object.hasOwn(table, name)) refuse(`unknown ${kind} "${name}"`);
  return (names.length > 0 ? [...new Set(names)] : Object.keys(table)) as Name[];
}

/** Gives the lines of a machine's summary. */
async function test(job: Job): Promise<string[]> {
  const summary: string[] = [];
  const worker = fork(new URL("worker.ts", import.meta.url), [JSON.stringify(job)]);
  worker.on("message", (line: string) => summary.push(line));
  const [status] = await once(worker, "close");
  if (status !== 0) process.exitCode = 1;
  return summary.length === job.checks.length ? summary : [...summary, `FAIL ${job.machine} ended early`];
}

const { values, positionals } = parseCommandLine();
const names = chosen<TargetName>(machines, positionals, "machine");
const checkNames = chosen<CheckName>(checks, values.only, "check");
if (!/^[1-8]$/.test(values.processors)) refuse("--processors needs a number from 1 to 8");

installSystemPackages([...new Set(names.flatMap((name) => hostPackages(machines[name])))]);
const summaries = await Promise.all(
  names.map((machine) => {
    const base = (values.core ? core : full)(machines[machine]);
    const selection = { ...base, tests: values.run ?? base.tests, mutatees: values.mutatee ?? base.mutatees };
    return test({ machine, checks: checkNames, selection, processors: Number(values.processors) });
  }),
);
console.log(`\n${summaries.flat().join("\n")}`);
