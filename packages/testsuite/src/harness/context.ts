import assert from "node:assert/strict";
import { spawn, type ChildProcess } from "node:child_process";
import { once } from "node:events";
import { dirname, join } from "node:path";
import { BPatch, BPatchError, BPatchFatal, BPatchSerious, type BPatch_process } from "bpatch";
import type { Build } from "../builds/build.js";
import { found } from "./assertions.js";
import { Mutatee } from "./mutatee.js";
import { RewrittenMutatee } from "./rewritten.js";
import type { Mode } from "./test.js";
import { Transcript } from "./transcript.js";

/** One run of one test. */
export interface Setting {
  readonly name: string;
  readonly build: Build;
  readonly mode: Mode;
  readonly executable: string;
  /** An empty folder, removed after the test. */
  readonly folder: string;
  readonly timeLimitSeconds: number;
  /** What `-built` named. */
  readonly builtFolder?: string;
}

export interface StartOptions {
  /** The `TEST` that the mutatee runs. The test's own name by default. */
  readonly scenario?: string;
  /** What the mutatee finds in `test_arguments`. */
  readonly args?: readonly string[];
  /** The run's mode by default. */
  readonly mode?: Mode;
}

/** What the error callback was told. */
export interface ErrorReport {
  readonly severity: string;
  readonly number: number;
  readonly message: string;
}

/** What a test works with: a fresh `BPatch`, and mutatees that end when the test does. */
export class TestContext {
  readonly bpatch = new BPatch();
  readonly transcript: Transcript;
  readonly #mutatees: Mutatee[] = [];
  readonly #children: ChildProcess[] = [];
  readonly #reports: ErrorReport[] = [];
  readonly #deadline: number;

  constructor(
    readonly setting: Setting,
    /** Adds a line to what `-log` shows. */
    readonly log: (message: string) => void,
  ) {
    this.#deadline = performance.now() + setting.timeLimitSeconds * 1000;
    this.transcript = new Transcript(join(setting.folder, "transcript"));
    this.bpatch.registerErrorCallback((severity, number, params) => {
      const message = BPatch.formatErrorString(BPatch.getEnglishErrorString(number), params);
      this.#reports.push({ severity, number, message });
      log(`error callback: ${severity} ${number}: ${message}`);
    });
  }

  get overdue(): boolean {
    return performance.now() > this.#deadline;
  }

  /** Creates a mutatee, attaches to one or opens its file, as the mode says. It is stopped, and its `TEST` has not begun. */
  start(options: StartOptions = {}): Mutatee {
    const { executable, mode } = { ...this.setting, ...options };
    if (mode === "rewriter") {
      const [, ...args] = this.commandLine("create", options);
      const commandLine = [join(this.setting.folder, `rewritten${this.#mutatees.length}`), ...args];
      const mutatee = new RewrittenMutatee(
        this.bpatch.openBinary(executable, true),
        this.transcript,
        commandLine,
        this.setting.build.target,
      );
      this.#mutatees.push(mutatee);
      return mutatee;
    }
    if (mode === "attach") {
      const mutatee = this.adopt(this.bpatch.processAttach(executable, this.spawn(options)));
      assert.equal(mutatee.variable("mutator_attached").writeValue(1), true);
      return mutatee;
    }
    const output = this.transcript.descriptor;
    const argv = this.commandLine("create", options);
    return this.adopt(this.bpatch.processCreate(executable, argv, undefined, 0, output, output));
  }

  /** Starts a mutatee without the API and gives its pid. Unless the mode is create, it awaits a mutator. */
  spawn(options: StartOptions = {}): number {
    const [executable, ...args] = this.commandLine(options.mode ?? "attach", options);
    const output = this.transcript.descriptor;
    const child = spawn(executable, args, { stdio: ["ignore", output, output] });
    child.on("error", (error) => this.log(error.message));
    const pid = found(child.pid, `way to run ${executable}`);
    this.#children.push(child);
    this.pollUntil(() => this.transcript.has("started", pid));
    return pid;
  }

  commandLine(mode: Mode, { scenario = this.setting.name, args = [] }: StartOptions = {}): string[] {
    return [this.setting.executable, mode, String(this.setting.timeLimitSeconds), scenario, ...args];
  }

  /** Takes on a process that the test came by itself, such as a forked child. */
  adopt(app: BPatch_process): Mutatee {
    const mutatee = new Mutatee(app, this.transcript, (condition) => this.waitUntil(condition));
    this.#mutatees.push(mutatee);
    return mutatee;
  }

  /** The path of one of the program's libraries, by its source's name. */
  library(name: string): string {
    return join(dirname(this.setting.executable), `${name}.so`);
  }

  /** Waits for changes of status until the condition holds. */
  waitUntil(condition: () => boolean): void {
    while (!condition()) {
      assert.ok(!this.overdue, "still waiting");
      assert.equal(this.bpatch.waitForStatusChange(), true, "nothing is left to wait for");
    }
  }

  /** Handles events until the condition holds, for one that no change of status announces. */
  pollUntil(condition: () => boolean): void {
    const nothing = new Int32Array(new SharedArrayBuffer(4));
    while (!condition()) {
      assert.ok(!this.overdue, "still waiting");
      this.bpatch.pollForStatusChange();
      Atomics.wait(nothing, 0, 0, 1);
    }
  }

  /** What the action reports to the error callback. Any serious report outside this fails the test. */
  reportsOf(action: () => void): ErrorReport[] {
    const before = this.#reports.length;
    action();
    return this.#reports.splice(before);
  }

  /** The action must throw a `BPatchError` and tell the error callback. */
  refused(action: () => unknown, reason: RegExp): void {
    const isRefusal = (error: unknown) => error instanceof BPatchError && reason.test(error.message);
    const reports = this.reportsOf(() => assert.throws(action, isRefusal));
    assert.notEqual(reports.length, 0, "the error callback heard nothing");
  }

  /** The action must give `false` and tell the error callback why. */
  declined(action: () => boolean): ErrorReport {
    const reports = this.reportsOf(() => assert.equal(action(), false));
    return found(reports[0], "report to the error callback");
  }

  /** @internal Hears the mutatees' side. */
  conclude(): void {
    for (const mutatee of this.#mutatees) if (!mutatee.settled) mutatee.finish();
    const unexpected = this.#reports.find(
      ({ severity }) => severity === BPatchFatal || severity === BPatchSerious,
    );
    if (unexpected) assert.fail(`unexpected error: ${unexpected.message}`);
  }

  /** @internal Leaves no process behind, whatever state the test ended in. */
  async close(): Promise<void> {
    try {
      this.bpatch.registerExitCallback(null);
      for (const app of this.bpatch.getProcesses()) if (!app.isTerminated()) app.terminateExecution();
    } finally {
      this.bpatch.dispose();
      await this.transcript.close();
      await Promise.all(this.#children.map(reap));
    }
  }
}

async function reap(child: ChildProcess): Promise<void> {
  if (child.kill("SIGKILL")) await once(child, "exit");
}
