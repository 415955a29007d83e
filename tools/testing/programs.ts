import { spawnSync, type SpawnSyncOptions } from "node:child_process";
import { fileURLToPath } from "node:url";

export const workspaceRoot = fileURLToPath(new URL("../..", import.meta.url));

/** Runs a program to its end, under a time limit. */
export function run(command: string, args: readonly string[] = [], options: SpawnSyncOptions = {}) {
  const { error, status, signal, stdout, stderr } = spawnSync(command, args, {
    timeout: 120_000,
    killSignal: "SIGKILL",
    maxBuffer: 1 << 30,
    ...options,
    encoding: "utf8",
  });
  if (error) throw new Error(`${[command, ...args].join(" ")}: ${error.message}`);
  return { status, signal, stdout, stderr };
}

/** The standard output of a program that has to succeed. */
export function output(command: string, args: readonly string[] = [], options: SpawnSyncOptions = {}) {
  const { status, signal, stdout, stderr } = run(command, args, options);
  if (status !== 0) throw new Error(`${[command, ...args].join(" ")} gave ${signal ?? status}:\n${stderr}`);
  return stdout;
}
