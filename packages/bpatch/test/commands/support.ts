import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { guestTarget, run, scratchFolder, workspaceRoot } from "test-support";

export const fixture = (name) => new URL(`fixtures/${name}`, import.meta.url);
export const commandPath = (name) => join(workspaceRoot, `packages/bpatch/bin/${name}.cjs`);
export const folder = scratchFolder();

/** An emulated machine is that much slower. */
const SLOWNESS = guestTarget ? 10 : 1;

/** Runs the built command. */
export const bpatch = (args, options?) =>
  run(process.execPath, [commandPath("bpatch"), ...args], { timeout: 120_000 * SLOWNESS, ...options });

/** Runs it with a JSON report, and gives that beside the outcome. */
export function withReport(command, args, options?) {
  const path = join(folder, "report.json");
  const outcome = bpatch([command, "--json", "-o", path, ...args], options);
  if (outcome.status === 125) throw new Error(outcome.stderr);
  return { ...outcome, report: JSON.parse(readFileSync(path, "utf8")) };
}

export const callsOf = ({ report }, name) =>
  report.functions.filter((each) => each.name === name).reduce((sum, { calls }) => sum + calls, 0);

/** Starts a program that is killed after a minute. `ended` gives its status and output. */
export function start(command, args = []) {
  const child = spawn(command, args, { timeout: 60_000 * SLOWNESS, killSignal: "SIGKILL" });
  const text = { stdout: "", stderr: "" };
  for (const name of Object.keys(text)) child[name].on("data", (chunk) => (text[name] += chunk));
  return { child, text, ended: once(child, "close").then(([status]) => ({ status, ...text })) };
}

export async function until(condition) {
  for (const deadline = Date.now() + 30_000 * SLOWNESS; !condition(); await setTimeout(5)) {
    if (Date.now() > deadline) throw new Error(`still waiting for ${condition}`);
  }
}

export const statusField = (pid, name) =>
  new RegExp(`^${name}:\\s*(\\S+)`, "m").exec(readFileSync(`/proc/${pid}/status`, "utf8"))[1];

/** Whether a mutator has put code into a process, and let it go back to waiting. */
export const isInstrumentedAndWaiting = (pid) =>
  /r.xp 00000000 00:00 0 *$/m.test(readFileSync(`/proc/${pid}/maps`, "utf8")) &&
  statusField(pid, "State") === "S";
