import { spawnSync } from "node:child_process";
import { existsSync, readdirSync, statSync } from "node:fs";
import { join } from "node:path";

export const root = join(import.meta.dirname, "..");

export const packageFolders = readdirSync(join(root, "packages")).map((name) => join("packages", name));

/** Every file at or under a path of the workspace, relative to the workspace. */
export function filesUnder(path) {
  const stats = statSync(join(root, path), { throwIfNoEntry: false });
  if (!stats) return [];
  if (!stats.isDirectory()) return [path];
  return readdirSync(join(root, path)).flatMap((name) => filesUnder(join(path, name)));
}

/** Whether `output` is missing, or older than a file under one of `inputs`. */
export function isStale(output, inputs) {
  if (!existsSync(join(root, output))) return true;
  const modified = (path) => statSync(join(root, path)).mtimeMs;
  const built = modified(output);
  return inputs.flatMap(filesUnder).some((file) => modified(file) > built);
}

/** Runs a set-up step, and exits if it fails. Standard output is left to the command being set up. */
export function runStep(command, args, env = {}) {
  const { status, error } = spawnSync(command, args, {
    cwd: root,
    stdio: ["ignore", 2, 2],
    env: { ...process.env, ...env },
  });
  if (status === 0) return;
  console.error(`${[command, ...args].join(" ")} failed${error ? `: ${error.message}` : ""}`);
  process.exit(status ?? 1);
}
