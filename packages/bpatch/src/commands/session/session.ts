import type { BPatch_object } from "../../image/index.js";
import { BPatch } from "../../library/index.js";
import type { BPatch_process } from "../../process/index.js";
import { CommandError } from "../failure.js";
import type { Target } from "../options.js";
import { printable } from "../terminal.js";
import { inheritedDescriptors } from "./descriptors.js";
import type { Chosen, Selection } from "./selection.js";

/** What a command puts into one program. An exec starts another program, which gets a new one. */
export interface Instrumentation {
  add(functions: readonly Chosen[]): void;
  /** Takes over what a child has inherited. */
  forkedTo(child: BPatch_process): Instrumentation;
  /** Takes it all out of a process that goes on running. */
  remove(): void;
  /** Gathers the results so far. It may be called again. */
  collect(): void;
}

export interface Outcome {
  readonly status: number;
  readonly pid: number;
  /** Set if something that was asked for never turned up. */
  readonly missing?: string;
}

const LEAVING_SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT"] as const;

/** Runs a command's instrumentation in a program, and in the libraries, programs and children that follow. */
export class Session {
  private readonly bpatch = new BPatch();
  private readonly instrumented = new Map<BPatch_process, Instrumentation>();

  constructor(
    private readonly target: Target,
    private readonly selection: Selection,
    private readonly instrument: (app: BPatch_process) => Instrumentation,
    /** May throw, once the first functions are instrumented, to keep the program from being run for nothing. */
    private readonly checkStart?: () => void,
  ) {}

  /** Gives the command's exit status. `report` is called at the end, while the program's files are still open. */
  async run(report: (outcome: Outcome) => void): Promise<number> {
    const { bpatch, target } = this;
    bpatch.registerErrorCallback((severity, _, [message]) => {
      if (severity === "BPatchWarning") process.stderr.write(`bpatch: ${printable(message)}\n`);
    });
    let leave = () => {};
    const left = new Promise<void>((resolve) => (leave = resolve));
    let app: BPatch_process | undefined;
    const onSignal = (signal: NodeJS.Signals) => {
      if ("pid" in target || !app || app.isTerminated()) return leave();
      // The terminal sends the program its own Ctrl-C. What is sent to us alone is passed on.
      if (signal === "SIGTERM" || signal === "SIGHUP") process.kill(app.getPid(), signal);
    };
    for (const signal of LEAVING_SIGNALS) process.on(signal, onSignal);
    let timer: NodeJS.Timeout | undefined;
    try {
      app = this.start();
      if ("pid" in target && target.seconds) timer = setTimeout(leave, 1000 * target.seconds);
      await Promise.race([left, this.allEnded()]);
      const outcome = this.finish(app);
      report(outcome);
      if (outcome.missing) throw new CommandError(outcome.missing);
      return outcome.status;
    } finally {
      clearTimeout(timer);
      for (const signal of LEAVING_SIGNALS) process.off(signal, onSignal);
      this.release();
    }
  }

  private start(): BPatch_process {
    const { bpatch, target, selection } = this;
    bpatch.keptDescriptors = inheritedDescriptors();
    const app =
      "pid" in target
        ? bpatch.processAttach(null, target.pid)
        : bpatch.processCreate(target.argv[0], target.argv);
    // An attached program runs on while its code is analysed.
    if ("pid" in target) app.continueExecution();
    const objects = app.getImage().getObjects();
    const chosen = objects.flatMap((object) => selection.functionsIn(object));
    if (!selection.isComplete) this.checkMayTurnUp(objects);
    this.begin(app, chosen);
    this.checkStart?.();
    this.listen();
    if ("argv" in target) app.continueExecution();
    return app;
  }

  /** Throws unless what has not been found may yet be in a library or a program that comes later. */
  private checkMayTurnUp(objects: readonly BPatch_object[]): void {
    const imported = objects[0].mapped.symtab.importedNames();
    const imports = (pattern: RegExp) => imported.some((name) => pattern.test(name));
    if (this.target.follow || this.selection.awaitsModule || imports(/^dlm?open$/)) return;
    const advice = imports(/^exec[lv]/)
      ? ` (to wait for it in what ${objects[0].name()} runs, add --follow)`
      : "";
    throw new CommandError(`${this.selection.whatIsMissing(objects)}${advice}`);
  }

  private begin(app: BPatch_process, chosen: readonly Chosen[]): void {
    const instrumentation = this.instrument(app);
    this.instrumented.set(app, instrumentation);
    instrumentation.add(chosen);
  }

  private listen(): void {
    const { bpatch, selection, instrumented } = this;
    bpatch.registerExecCallback((thread) => {
      const app = thread.getProcess();
      this.begin(
        app,
        app
          .getImage()
          .getObjects()
          .flatMap((object) => selection.functionsIn(object)),
      );
    });
    bpatch.registerDynLibraryCallback((thread, module, isLoaded) => {
      if (isLoaded) instrumented.get(thread.getProcess())?.add(selection.functionsIn(module.getObject()));
    });
    if (!this.target.follow) return;
    bpatch.registerPostForkCallback((parent, child) => {
      const inherited = instrumented.get(parent.getProcess());
      if (inherited && child) instrumented.set(child.getProcess(), inherited.forkedTo(child.getProcess()));
    });
  }

  private async allEnded(): Promise<void> {
    // The map grows while it is gone through, as children are followed.
    for (const [app] of this.instrumented) {
      await app.waitForExit();
      this.instrumented.get(app)?.collect();
    }
  }

  private finish(app: BPatch_process): Outcome {
    for (const [each, instrumentation] of this.instrumented) {
      if (!each.isTerminated()) instrumentation.remove();
      instrumentation.collect();
    }
    const ending = app.terminationStatus();
    const status =
      ending === "ExitedViaSignal" ? 128 + app.getExitSignal() : ending === "NoExit" ? 0 : app.getExitCode();
    return { status, pid: app.getPid(), missing: this.selection.whatIsMissing(app.getImage().getObjects()) };
  }

  /** A program that we started and could not instrument is ended. Any other goes on as it was. */
  private release(): void {
    for (const [at, app] of this.bpatch.getProcesses().entries()) {
      if (app.isTerminated()) continue;
      if ("argv" in this.target && at === 0) app.terminateExecution();
      else {
        this.instrumented.get(app)?.remove();
        app.detach(true);
      }
    }
    this.bpatch.dispose();
  }
}
