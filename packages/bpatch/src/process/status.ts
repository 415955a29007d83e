import { constants } from "node:os";
import type { ExitStatus } from "@bpatch/proccontrol";
import { type BPatch_exitType, ExitedNormally, ExitedViaSignal, NoExit } from "./callbacks.js";

/** A process's state as the user is told of it, and the changes that they have yet to ask about. */
export class Status {
  /** Stopped by the mutator, and not by job control. */
  isStopped = false;
  exit: ExitStatus | null = null;
  /** Something has happened since a wait last returned. */
  hasNews = false;
  private jobSignal = 0;
  private isStopUnreported = false;
  private isExitUnreported = false;
  private holds = 0;

  get hasUnreportedChange(): boolean {
    return this.isStopUnreported || this.isExitUnreported;
  }

  get exitType(): BPatch_exitType {
    if (!this.exit) return NoExit;
    return this.exit.signal === null ? ExitedNormally : ExitedViaSignal;
  }

  get isRunning(): boolean {
    return !this.exit && !this.isStopped && !this.jobSignal;
  }

  /**
   * Whether continuing should end a job-control stop too. One that the user has not seen, under a stop of their
   * own, stays: they may be about to wait for it.
   */
  get continuesJob(): boolean {
    return this.jobSignal !== 0 && !(this.isStopped && this.isStopUnreported);
  }

  /** The signal that it is stopped by, or 0. */
  get stopSignal(): number {
    if (this.exit) return 0;
    return this.jobSignal || (this.isStopped || this.holds > 0 ? constants.signals.SIGSTOP : 0);
  }

  reportStop(): void {
    if (this.isStopUnreported) this.hasNews = false;
    this.isStopUnreported = false;
  }

  reportExit(): void {
    if (this.isExitUnreported) this.hasNews = false;
    this.isExitUnreported = false;
  }

  /** A stop that the user's main line of code did not ask for. */
  noteStop(): void {
    this.isStopUnreported = this.hasNews = true;
  }

  noteJobControl(signal: number): void {
    this.jobSignal = signal;
    if (signal) this.noteStop();
    else if (!this.isStopped) this.reportStop();
  }

  noteContinue(): void {
    if (this.continuesJob) this.jobSignal = 0;
    this.isStopped = false;
    if (!this.jobSignal) this.reportStop();
  }

  /** False if the end was known already. */
  noteExit(exit: ExitStatus): boolean {
    if (this.exit) return false;
    this.exit = exit;
    this.isStopUnreported = false;
    this.isExitUnreported = this.hasNews = true;
    return true;
  }

  /** The process counts as stopped during the callbacks of a fork or an exec. */
  whileHeld(work: () => void): void {
    this.holds++;
    try {
      work();
    } finally {
      this.holds--;
    }
  }
}
