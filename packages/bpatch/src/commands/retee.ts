import { constants } from "node:fs";
import { resolve } from "node:path";
import {
  BPatch,
  BPatch_boolExpr,
  BPatch_castExpr,
  BPatch_funcCallExpr,
  BPatch_ifExpr,
  BPatch_paramExpr,
  type BPatch_process,
  type BPatch_snippet,
  type SnippetLike,
} from "../index.js";
import { CommandError, runCommand } from "./failure.js";
import { parseOptions, parsePid } from "./options.js";
import { writeAll } from "./reports/output.js";

const USAGE = `usage: retee PID FILE

Copies what a running program writes to its standard output into FILE, until it ends or Ctrl-C.
`;

const STANDARD_OUTPUT = 1;
const O_CLOEXEC = 0o2000000;

function call(app: BPatch_process, name: string, ...args: SnippetLike[]): BPatch_snippet {
  const [callee] = app.getImage().findFunction(name, false);
  if (!callee) throw new CommandError(`process ${app.getPid()} has no ${name} function to call`);
  return new BPatch_funcCallExpr(callee, args);
}

function openInMutatee(app: BPatch_process, path: string): number {
  const flags = constants.O_WRONLY | constants.O_CREAT | constants.O_TRUNC | O_CLOEXEC;
  // In a 32-bit program, only this one lets the file grow past 2 GiB.
  const open = app.getImage().findFunction("open64", false).length > 0 ? "open64" : "open";
  const descriptor = Number(app.oneTimeCode(new BPatch_castExpr("int", call(app, open, path, flags, 0o666))));
  if (descriptor < 0) throw new CommandError(`process ${app.getPid()} cannot open ${path} for writing`);
  return descriptor;
}

/** At the entry of each function that writes, makes the same call on the file if it is for standard output. */
function copyWrites(app: BPatch_process, descriptor: number) {
  const [target, ...data] = [0, 1, 2].map((index) => new BPatch_paramExpr(index));
  const isOutput = new BPatch_boolExpr("eq", new BPatch_castExpr("int", target), STANDARD_OUTPUT);
  // glibc's stdio uses the last of these on a stream that must not be cancelled.
  return ["write", "writev", "__write_nocancel"].flatMap((name) => {
    const entries = app.getImage().findFunction(name, false).at(0)?.findPoint("entry");
    return entries
      ? app.insertSnippet(new BPatch_ifExpr(isOutput, call(app, name, descriptor, ...data)), entries)
      : [];
  });
}

async function retee(bpatch: BPatch, pid: number, path: string): Promise<void> {
  const interrupted = new Promise<void>((resolve) => {
    for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.once(signal, () => resolve());
  });
  // Ours is not the place to report to: each failure is thrown as well.
  bpatch.registerErrorCallback(() => {});
  const app = bpatch.processAttach(null, pid);
  const descriptor = openInMutatee(app, path);
  const close = call(app, "close", descriptor);
  const handles = copyWrites(app, descriptor);
  let isOpen = true;
  // An exec closes the file, and ends the copying.
  bpatch.registerExecCallback(() => (isOpen = false));
  bpatch.registerExitCallback((_, ending) => {
    if (isOpen && ending === "ExitedNormally" && app.canRunCode()) app.oneTimeCode(close);
  });
  app.continueExecution();

  await Promise.race([app.waitForExit(), interrupted]);
  if (app.isTerminated() || !isOpen) return;
  app.stopExecution();
  for (const handle of handles) app.deleteSnippet(handle);
  app.oneTimeCode(close);
}

void runCommand("retee", async () => {
  const { values, positionals } = parseOptions(process.argv.slice(2), {
    help: { type: "boolean", short: "h" },
  });
  if (values.help) {
    writeAll(1, USAGE);
    return 0;
  }
  if (positionals.length !== 2) throw new CommandError("give a process id and a file: retee PID FILE");
  const bpatch = new BPatch();
  try {
    await retee(bpatch, parsePid(positionals[0]), resolve(positionals[1]));
  } finally {
    bpatch.dispose();
  }
  return 0;
});
