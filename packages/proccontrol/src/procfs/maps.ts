import { readOptional } from "./status.js";

/** A line of /proc/PID/maps. */
export interface MemoryMapping {
  readonly start: number;
  readonly end: number;
  readonly isReadable: boolean;
  readonly isWritable: boolean;
  readonly isExecutable: boolean;
  readonly offset: number;
  /** Zero if no file is behind it. */
  readonly inode: bigint;
  /** A file, a name such as `[stack]`, or nothing. */
  readonly path: string;
  readonly isDeleted: boolean;
}

const LINE = /^(\w+)-(\w+) (....) (\w+) \S+ (\d+) *(.*?)( \(deleted\))?$/gm;

/** Empty if the process has gone. The vsyscall page, which is the kernel's, is left out. */
export function readMappings(folder: string): MemoryMapping[] {
  const mappings = [];
  for (const line of (readOptional(`${folder}/maps`) ?? "").matchAll(LINE)) {
    if (line[6] === "[vsyscall]") continue;
    mappings.push({
      start: parseInt(line[1], 16),
      end: parseInt(line[2], 16),
      isReadable: line[3][0] === "r",
      isWritable: line[3][1] === "w",
      isExecutable: line[3][2] === "x",
      offset: parseInt(line[4], 16),
      inode: BigInt(line[5]),
      path: line[6].replaceAll("\\012", "\n"),
      isDeleted: line[7] !== undefined,
    });
  }
  return mappings;
}
