// npm run test:emulated
import { availableParallelism } from "node:os";
import { parseArgs } from "node:util";
import { scratchFolder, type TargetName } from "test-support";
import { installSystemPackages } from "../system-packages.mjs";
import { type Bench, checks } from "./checks.js";
import { Guest } from "./guest.js";
import { hostPackages, type Machine, machines } from "./machines.js";
import { nativeFiles, nativeFolder } from "./native.js";
import { core, full, type Selection } from "./selections.js";

type CheckName = keyof typeof checks;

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
  return (names.length > 0 ? names : Object.keys(table)) as Name[];
}

/** Machines run side by side, so each line says whose it is. */
function printerFor(name: string): (text: string) => void {
  let partial = "";
  return (text) => {
    const lines = (partial + text).split("\n");
    partial = lines.pop()!;
    for (const line of lines) console.log(`${name.padEnd(8)}${line}`);
  };
}

async function boot(machine: Machine, folder: string, processors: number): Promise<Guest> {
  const native = nativeFiles(machine);
  const guest = await Guest.boot(machine, { folders: [folder], processors });
  if (native !== nativeFolder) await guest.output(["mount", "--bind", native, nativeFolder]);
  return guest;
}

/** Gives a line of the summary for each check. */
async function test(machine: Machine, names: readonly CheckName[], selection: Selection, processors: number) {
  const [folder, print] = [scratchFolder(), printerFor(machine.target.name)];
  let guest: Promise<Guest> | undefined;
  const bench: Bench = {
    machine,
    selection,
    folder,
    print,
    guest: () => (guest ??= boot(machine, folder, processors)),
  };
  const summary: string[] = [];
  for (const name of names) {
    const started = performance.now();
    const passed = await checks[name](bench).catch((error: Error) => print(`${error.message}\n`));
    if (!passed) process.exitCode = 1;
    const seconds = Math.round((performance.now() - started) / 1000);
    summary.push(`${passed ? "ok  " : "FAIL"} ${machine.target.name} ${name} (${seconds} s)`);
  }
  // A guest that did not boot has been reported by the checks that needed it.
  (await guest?.catch(() => undefined))?.close();
  return summary;
}

const { values, positionals } = parseCommandLine();
const queue = chosen<TargetName>(machines, positionals, "machine").map((name) => machines[name]);
const names = chosen<CheckName>(checks, values.only, "check");
const base = values.core ? core : full;
const selection = { ...base, tests: values.run ?? base.tests, mutatees: values.mutatee ?? base.mutatees };
if (!/^[1-8]$/.test(values.processors)) refuse("--processors needs a number from 1 to 8");

// Exiting in good order ends the guests.
for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(signal, () => process.exit(1));
installSystemPackages([...new Set(queue.flatMap(hostPackages))]);

const summary: string[] = [];
async function work(): Promise<void> {
  for (let machine = queue.shift(); machine; machine = queue.shift()) {
    summary.push(...(await test(machine, names, selection, Number(values.processors))));
  }
}
await Promise.all(Array.from({ length: availableParallelism() }, work));
console.log(`\n${summary.join("\n")}`);
