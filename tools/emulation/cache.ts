import { createHash } from "node:crypto";
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";

/** Guests see this folder. The suite keeps its mutatees in it too. */
export const cacheRoot = join(process.env.XDG_CACHE_HOME || join(homedir(), ".cache"), "bpatch");

/** A folder that `fill` makes once for each value of `inputs`. It takes its name only when it is whole. */
export function cached(name: string, inputs: unknown, fill: (folder: string) => void): string {
  const hash = createHash("sha256").update(JSON.stringify(inputs)).digest("hex").slice(0, 12);
  const folder = join(cacheRoot, "guests", `${name}-${hash}`);
  if (existsSync(folder)) return folder;
  mkdirSync(join(cacheRoot, "guests"), { recursive: true });
  const partial = mkdtempSync(`${folder}.partial-`);
  try {
    fill(partial);
    renameSync(partial, folder);
  } catch (error) {
    if (!existsSync(folder)) throw error;
  } finally {
    rmSync(partial, { recursive: true, force: true });
  }
  return folder;
}
