import { accessSync, constants, statSync } from "node:fs";
import { ProcessError } from "../error.js";
import type { MemoryMapping } from "../procfs/maps.js";
import { liveFolder } from "../procfs/status.js";
import type { ElfImage } from "./elf-image.js";

/** An executable or a library in a process. */
export interface LoadedObject {
  /** The file as the program knows it. It may since have been deleted or replaced. */
  readonly path: string;
  readonly role: "executable" | "interpreter" | "library";
  /** What to add to a link-time address to get the run-time one. */
  readonly bias: number;
  readonly start: number;
  readonly end: number;
  readonly holes: ElfImage["holes"];
  /** The mapping of its first page. */
  readonly mapping: MemoryMapping;
}

export function loadedObject(
  mapping: MemoryMapping,
  { bias, start, end, holes }: ElfImage,
  role: LoadedObject["role"],
  name = "",
): LoadedObject {
  return { path: name.startsWith("/") ? name : mapping.path, role, bias, start, end, holes, mapping };
}

function inodeIfReadable(path: string): bigint | null {
  try {
    accessSync(path, constants.R_OK);
    return statSync(path, { bigint: true }).ino;
  } catch {
    return null;
  }
}

/**
 * A path at which we can open the very file that is mapped, though the process has another root or the file
 * has been deleted or replaced. `pids` are processes that may have it mapped; they may have ended.
 */
export function locateFile(object: LoadedObject, pids: readonly number[]): { path: string; root?: string } {
  const { start, end, inode, path, isDeleted } = object.mapping;
  const folders = pids.map(liveFolder);
  const candidates = folders.flatMap((folder) =>
    [
      `${folder}/root${path}`,
      `${folder}/map_files/${start.toString(16)}-${end.toString(16)}`,
      `${folder}/exe`,
    ].map((candidate) => ({ path: candidate, root: `${folder}/root` })),
  );
  // With the same root as ours, the plain path is the better one: it outlasts the process.
  const found = [{ path }, ...candidates].find((candidate) => inodeIfReadable(candidate.path) === inode);
  if (found) return found;
  // Some stacked file systems show another inode number in a mapping than in stat.
  const [byName, byMapping] = candidates.map((candidate) => inodeIfReadable(candidate.path) !== null);
  if (byMapping || (byName && !isDeleted)) return candidates[byMapping ? 1 : 0];

  const reason = "it has been deleted or replaced, and only root can open what a running process has mapped";
  throw new ProcessError("ENOENT", `cannot read ${object.path}: ${reason}`);
}
