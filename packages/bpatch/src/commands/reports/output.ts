import { accessSync, constants, existsSync, openSync, statSync, writeFileSync, writeSync } from "node:fs";
import { hostname } from "node:os";
import { dirname } from "node:path";
import { CommandError } from "../failure.js";

const RANK_VARIABLES = [
  "OMPI_COMM_WORLD_RANK",
  "PMIX_RANK",
  "PMI_RANK",
  "MV2_COMM_WORLD_RANK",
  "SLURM_PROCID",
];

/** Writes all of some text to a descriptor, even one that does not block. False, quietly, if its reader has gone. */
export function writeAll(descriptor: number, text: string): boolean {
  const bytes = Buffer.from(text);
  for (let done = 0; done < bytes.length;) {
    try {
      done += writeSync(descriptor, bytes, done);
    } catch (error) {
      const { code } = error as NodeJS.ErrnoException;
      if (code === "EPIPE") return false;
      if (code !== "EAGAIN") throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1);
    }
  }
  return true;
}

/** Where a report goes: the file that `-o` names, or else a descriptor, by default standard error. */
export class Output {
  /** Fails now if the file cannot be written, and not after the program has run for an hour. */
  constructor(
    private readonly pattern: string | undefined,
    private readonly otherwise = 2,
  ) {
    if (pattern === undefined) return;
    const path = this.pathFor(0);
    try {
      accessSync(existsSync(path) ? path : dirname(path), constants.W_OK);
    } catch (error) {
      const isMissing = (error as NodeJS.ErrnoException).code === "ENOENT";
      throw new CommandError(
        `cannot write ${pattern}: ${isMissing ? "its folder does not exist" : "permission denied"}`,
      );
    }
    if (existsSync(path) && statSync(path).isDirectory())
      throw new CommandError(`cannot write ${pattern}: it is a folder`);
  }

  write(text: string, pid: number): void {
    if (this.pattern === undefined) writeAll(this.otherwise, text);
    else writeFileSync(this.pathFor(pid), text);
  }

  /** A descriptor for a report that is written piece by piece. */
  open(pid: number): number {
    return this.pattern === undefined ? this.otherwise : openSync(this.pathFor(pid), "w");
  }

  /** `%p` is the program's pid, `%h` the host, `%r` the MPI or Slurm rank, and `%%` a percent sign. */
  pathFor(pid: number): string {
    const rank = () =>
      RANK_VARIABLES.map((name) => process.env[name]).find((value) => value !== undefined) ?? "0";
    const fields: Record<string, () => string> = {
      p: () => String(pid),
      h: hostname,
      r: rank,
      "%": () => "%",
    };
    return (this.pattern ?? "").replace(/%([phr%])/g, (_, letter: string) => fields[letter]());
  }
}
