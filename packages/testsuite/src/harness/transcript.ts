import { closeSync, openSync, readFileSync, readlinkSync, realpathSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";

/** The file to which a test's mutatees write their output, in the form that mutatee.c describes. */
export class Transcript {
  readonly descriptor: number;
  readonly #path: string;

  constructor(path: string) {
    this.descriptor = openSync(path, "a");
    this.#path = realpathSync(path);
  }

  lines(): string[] {
    return readFileSync(this.#path, "utf8").split("\n").filter(Boolean);
  }

  has(event: "started" | "passed", pid: number): boolean {
    return this.lines().includes(`${event} ${pid}`);
  }

  failedChecks(): string[] {
    return this.#after("failed: ");
  }

  /** Kills the mutatees that are still writing here, whoever forked them, and closes the file. */
  async close(): Promise<void> {
    for (const pid of this.#after("started ").map(Number)) {
      while (this.#killIfOurs(pid)) await sleep(1);
    }
    closeSync(this.descriptor);
  }

  #after(prefix: string): string[] {
    return this.lines().flatMap((line) => (line.startsWith(prefix) ? [line.slice(prefix.length)] : []));
  }

  #killIfOurs(pid: number): boolean {
    try {
      // The pid of a mutatee that has ended may have gone to a stranger.
      return readlinkSync(`/proc/${pid}/fd/1`) === this.#path && process.kill(pid, "SIGKILL");
    } catch {
      return false;
    }
  }
}
