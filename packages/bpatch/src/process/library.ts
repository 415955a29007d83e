import { type LaunchOptions, type Process, signalName } from "@bpatch/proccontrol";
import { expectInteger, expectItems, expectString, isIterable, wrongArgument } from "../library/arguments.js";
import { attempt, BPatchError, reporting } from "../library/errors.js";
import { settings } from "../library/settings.js";
import { CallbackRegistry } from "./callback-registry.js";
import { launch } from "./launch.js";
import { Mutatee } from "./mutatee.js";
import type { BPatch_process } from "./process.js";
import type { BPatch_thread } from "./thread.js";

/** `NAME=value` strings, or an object. */
export type Environment = Iterable<string> | Readonly<Record<string, string | undefined>>;

const expectStrings = (values: Iterable<string>, what: string) =>
  expectItems(values, what).map((value) => expectString(value, `each item of ${what}`));

function toEnvironment(envp: Environment | null | undefined): LaunchOptions["env"] {
  if (envp === null || envp === undefined) return undefined;
  if (isIterable(envp)) return expectStrings(envp, "envp");
  return typeof envp === "object" ? envp : wrongArgument("envp", "an array of strings or an object", envp);
}

/** One listener serves every `BPatch`, since Node warns of more than ten. */
const exitDuties = new Set<() => void>();
const doExitDuties = () => exitDuties.forEach((duty) => duty());

/** The calls of `BPatch` that start processes and wait for them. */
export abstract class ProcessLibrary extends CallbackRegistry {
  /** @internal Descriptors that created programs get beside the standard three. */
  keptDescriptors: readonly number[] = [];
  private readonly onMutatorExit = () => this.releaseProcesses();

  /**
   * Starts a program, and stops it when its libraries are mapped and no constructor has run. A bare name is
   * looked up on `PATH`. `argv` has the program's name first.
   */
  processCreate(
    path: string,
    argv?: Iterable<string> | null,
    envp?: Environment | null,
    stdin = 0,
    stdout = 1,
    stderr = 2,
  ): BPatch_process {
    return reporting(() => {
      const traced = launch(this.session.tracer, expectString(path, "the path"), {
        argv: argv ? expectStrings(argv, "argv") : undefined,
        env: toEnvironment(envp),
        keep: this.keptDescriptors,
        stdio: [
          expectInteger(stdin, "stdin"),
          expectInteger(stdout, "stdout"),
          expectInteger(stderr, "stderr"),
        ],
      });
      return this.adopt(traced, true, (mutatee) => {
        mutatee.startup.runLoader();
        if (!traced.exitStatus) return;
        const { code, signal } = traced.exitStatus;
        const how = signal === null ? `status ${code}` : signalName(signal);
        throw new BPatchError(
          "create",
          `cannot run ${path}: it ended with ${how} while its libraries were being loaded`,
        );
      });
    }, "create");
  }

  /** Takes control of a running process, and stops it. `path` is not needed: what it runs is what is read. */
  processAttach(path: string | null, pid: number): BPatch_process;
  processAttach(pid: number): BPatch_process;
  processAttach(pathOrPid: string | number | null, pid?: number): BPatch_process {
    return reporting(() => {
      const traced = this.session.tracer.attach(expectInteger(pid ?? pathOrPid, "the pid", 1));
      return this.adopt(traced, false, ({ session, status, space, startup }) => {
        session.absorb();
        startup.finishLoading();
        status.noteJobControl(traced.jobSignal);
        space.objects();
      });
    }, "attach");
  }

  /** Those that were created, attached to or followed, less those that have been detached or disposed of. */
  getProcesses(): BPatch_process[] {
    return this.mutatees().map(({ process }) => process);
  }

  /** Runs the callbacks that are due. True if there is a change that `isStopped` or `isTerminated` has yet to tell. */
  pollForStatusChange(): boolean {
    this.session.resetDescriptor();
    this.session.poll();
    return this.mutatees().some(({ status }) => status.hasUnreportedChange);
  }

  /**
   * Runs callbacks until a process stops or ends, or one-time code that was not waited for finishes.
   * False if no process is left that could do so.
   */
  waitForStatusChange(): boolean {
    let answer: boolean | undefined;
    this.session.runUntil(() => (answer = this.statusChange()) !== undefined);
    return answer ?? false;
  }

  /** The same, with Node's event loop running meanwhile. */
  waitForStatusChangeAsync(): Promise<boolean> {
    return this.session.when(() => this.statusChange());
  }

  /** A descriptor that is readable when `pollForStatusChange` has something to do. That call resets it. */
  getNotificationFD(): number {
    return reporting(() => this.session.tracer.descriptor);
  }

  /** @deprecated Use `processCreate`. */
  createProcess(...args: Parameters<ProcessLibrary["processCreate"]>): BPatch_thread {
    return this.processCreate(...args).getThreads()[0];
  }

  /** @deprecated Use `processAttach`. */
  attachProcess(path: string | null, pid: number): BPatch_thread {
    return this.processAttach(path, pid).getThreads()[0];
  }

  /** @deprecated Use `getProcesses`. */
  getThreads(): BPatch_thread[] {
    return this.getProcesses().flatMap((each) => each.getThreads());
  }

  /** Kills the processes that were created, and detaches from the others. */
  protected releaseProcesses(): void {
    exitDuties.delete(this.onMutatorExit);
    if (exitDuties.size === 0) process.off("exit", doExitDuties);
    for (const mutatee of this.session.mutatees.values()) attempt(() => mutatee.dispose());
    this.session.close();
  }

  private mutatees(): Mutatee[] {
    return [...this.session.mutatees.values()].filter(({ isListed }) => isListed);
  }

  /**
   * Undefined while there is something to wait for. A change wakes one wait; after that it counts only when no
   * process is running, so that one that the user never asks about cannot turn their loop into a busy one.
   */
  private statusChange(): boolean | undefined {
    const mutatees = this.mutatees();
    const statuses = mutatees.map(({ status }) => status);
    const hasNews = statuses.some((status) => status.hasNews);
    for (const status of statuses) status.hasNews = false;
    if (hasNews) return true;
    if (statuses.some((status) => status.isRunning)) return undefined;
    if (statuses.some((status) => status.hasUnreportedChange)) return true;
    return statuses.some((status) => !status.exit) ? undefined : false;
  }

  /** Makes a stopped process ours. If `prepare` fails, it is let go again. */
  private adopt(traced: Process, isOwned: boolean, prepare: (mutatee: Mutatee) => void): BPatch_process {
    if (exitDuties.size === 0) process.on("exit", doExitDuties);
    exitDuties.add(this.onMutatorExit);
    const mutatee = new Mutatee(this.session, traced, traced.threads()[0], isOwned);
    try {
      mutatee.status.isStopped = true;
      prepare(mutatee);
      mutatee.space.checkUsable();
      mutatee.status.reportStop();
      mutatee.isListed = true;
      mutatee.applyCallbacks();
      // An object is analysed when the image first lists it.
      if (!settings.delayedParsing) mutatee.process.getImage().getObjects();
      return mutatee.process;
    } catch (error) {
      mutatee.dispose();
      throw error;
    }
  }
}
