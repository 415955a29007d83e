// Runs one machine's checks. Each machine has a process of its own, since downloading and compiling block it.
import { scratchFolder, type TargetName } from "test-support";
import { type Bench, type CheckName, checks } from "./checks.js";
import { Guest } from "./guest.js";
import { type Machine, machines } from "./machines.js";
import { nativeFiles, nativeFolder } from "./native.js";
import type { Selection } from "./selections.js";

/** The worker's argument, as JSON. It answers with a line of the summary for each check. */
export interface Job {
  readonly machine: TargetName;
  readonly checks: readonly CheckName[];
  readonly selection: Selection;
  readonly processors: number;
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

// Exiting in good order ends the guest.
for (const event of ["SIGINT", "SIGTERM", "SIGHUP", "disconnect"]) process.on(event, () => process.exit(1));

const job = JSON.parse(process.argv[2]) as Job;
const [machine, folder, print] = [machines[job.machine], scratchFolder(), printerFor(job.machine)];
let guest: Promise<Guest> | undefined;
const bench: Bench = {
  machine,
  selection: job.selection,
  folder,
  print,
  guest: () => (guest ??= boot(machine, folder, job.processors)),
};

let allPassed = true;
for (const name of job.checks) {
  const started = performance.now();
  const passed = await checks[name](bench).catch((error: Error) => print(`${error.message}\n`));
  allPassed &&= passed === true;
  const seconds = Math.round((performance.now() - started) / 1000);
  const line = `${passed ? "ok  " : "FAIL"} ${job.machine} ${name} (${seconds} s)`;
  await new Promise((sent) => process.send!(line, sent));
}
// A guest that did not boot has been reported by the checks that needed it.
(await guest?.catch(() => undefined))?.close();
process.exitCode = allPassed ? 0 : 1;
process.channel!.unref();
