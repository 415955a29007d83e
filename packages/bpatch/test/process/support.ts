import { fileURLToPath } from "node:url";
import { compile, compileScenarios, guestTarget, Output, Running } from "test-support";
import * as assert from "uvu/assert";
import { BPatch, type BPatch_process } from "../../src/index.js";

export * from "./probes.js";

const include = fileURLToPath(new URL("../../include", import.meta.url));

export const buildSubject = (flags: string[] = [], compiler?: string) =>
  compileScenarios(new URL("fixtures/subject.c", import.meta.url), ["-I", include, ...flags], compiler);

/** Debian has no cross compilers for musl. */
export const hasMusl = !guestTarget;

/** A C `long` as the API gives it. */
export const long = (value: number) => (guestTarget?.name === "i386" ? value : BigInt(value));

export const subject = buildSubject();

export const buildPlugin = (factor: number, compiler?: string) =>
  compile(
    new URL("fixtures/plugin.c", import.meta.url),
    ["-O2", "-g", "-shared", "-fPIC", `-DFACTOR=${factor}`, "-lm"],
    {
      name: `times${factor}.so`,
      compiler,
    },
  );

export const spawnSubject = (...args: string[]) => new Running(subject, args).ready();

export class Mutator extends BPatch {
  /** What the error callback has been told, and the test has not taken. */
  readonly errors: string[] = [];
  readonly output = new Output();

  constructor() {
    super();
    this.registerErrorCallback((_severity, _number, [message]) => this.errors.push(message));
  }

  create(...args: string[]): BPatch_process {
    return this.createFrom(subject, ...args);
  }

  createFrom(program: string, ...args: string[]): BPatch_process {
    return this.processCreate(
      program,
      [program, ...args],
      null,
      0,
      this.output.descriptor,
      this.output.descriptor,
    );
  }

  runToStop(app: BPatch_process): void {
    assert.ok(app.continueExecution());
    while (!app.isStopped() && !app.isTerminated()) assert.ok(this.waitForStatusChange());
    assert.not(app.isTerminated(), this.output.text);
  }

  /** Gives the exit code, or the negated signal. */
  finish(app: BPatch_process): number {
    if (app.isStopped()) assert.ok(app.continueExecution());
    while (!app.isTerminated()) assert.ok(this.waitForStatusChange());
    assert.not.match(this.output.text, "failed:");
    return app.terminationStatus() === "ExitedNormally" ? app.getExitCode() : -app.getExitSignal();
  }

  /** The action has to fail, by throwing or by giving false, and report this reason. */
  refuses(action: () => unknown, reason: RegExp): void {
    let result: unknown = false;
    try {
      result = action();
    } catch (error) {
      assert.match((error as Error).message, reason);
    }
    assert.is(result, false);
    assert.match(this.errors.splice(0).join("\n"), reason);
  }
}

/** A test with a mutator of its own, whose error callback must hear nothing unexpected. */
export const withMutator = (body: (bpatch: Mutator) => unknown) => async () => {
  const bpatch = new Mutator();
  try {
    await body(bpatch);
    assert.equal(bpatch.errors, []);
  } finally {
    bpatch.dispose();
    bpatch.output.close();
  }
};
