import type * as CliProgress from "cli-progress";
import { loadNow } from "../library/later.js";
import { isTerminal } from "./terminal.js";

const QUIET_MS = 500;

/** A progress bar on standard error. It appears only at a terminal, and only once the work has taken a while. */
export class Progress {
  private readonly started = Date.now();
  private bar?: CliProgress.SingleBar;

  constructor(
    private readonly what: string,
    private readonly total: number,
  ) {}

  show(done: number): void {
    if (!this.bar && done < this.total && Date.now() - this.started > QUIET_MS && isTerminal(2)) {
      const { SingleBar } = loadNow<typeof CliProgress>("cli-progress");
      this.bar = new SingleBar({
        format: `${this.what} [{bar}] {percentage}%`,
        clearOnComplete: true,
        gracefulExit: false,
      });
      this.bar.start(this.total, done);
    }
    this.bar?.update(done);
  }

  end(): void {
    this.bar?.stop();
  }
}
