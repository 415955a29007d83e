import assert from "node:assert/strict";
import { constants } from "node:os";
import {
  BPatch_entry,
  BPatch_exit,
  BPatch_funcCallExpr,
  BPatch_subroutine,
  ExitedNormally,
  ExitedViaSignal,
  type BPatch_function,
  type BPatch_image,
  type BPatch_point,
  type BPatch_process,
  type BPatch_variableExpr,
} from "bpatch";
import { found, only } from "./assertions.js";
import type { Operand } from "./snippets.js";
import type { Transcript } from "./transcript.js";

/** A mutatee under test. Its look-ups fail the test when they find nothing. */
export class Mutatee {
  /** Whether the test has dealt with its end. */
  settled = false;

  constructor(
    readonly app: BPatch_process,
    protected readonly transcript: Transcript,
    private readonly waitUntil: (condition: () => boolean) => void,
  ) {}

  get pid(): number {
    return this.app.getPid();
  }

  get image(): BPatch_image {
    return this.app.getImage();
  }

  function(name: string): BPatch_function {
    return found(this.image.findFunction(name)[0], `function ${name}`);
  }

  /** A global, or whatever the name means at `scope`. */
  variable(name: string, scope?: BPatch_point): BPatch_variableExpr {
    const variable = scope ? this.image.findVariable(scope, name) : this.image.findVariable(name);
    return found(variable, `variable ${name}`);
  }

  type(name: string) {
    return found(this.image.findType(name), `type ${name}`);
  }

  entry(name: string): BPatch_point {
    return only(this.function(name).findPoint(BPatch_entry), `entry of ${name}`);
  }

  exits(name: string): BPatch_point[] {
    const exits = this.function(name).findPoint(BPatch_exit);
    assert.notEqual(exits.length, 0, `${name} has no exit`);
    return exits;
  }

  /** The calls in `caller`, in address order: all of them, or those to `callee`. */
  callSites(caller: string, callee?: string): BPatch_point[] {
    const sites = this.function(caller).findPoint(BPatch_subroutine);
    return callee ? sites.filter((site) => site.getCalledFunction()?.getName() === callee) : sites;
  }

  callSite(caller: string, callee: string): BPatch_point {
    return only(this.callSites(caller, callee), `call from ${caller} to ${callee}`);
  }

  /** A snippet that calls the named function. */
  call(name: string, ...args: Operand[]): BPatch_funcCallExpr {
    return new BPatch_funcCallExpr(this.function(name), args);
  }

  /** Has the mutatee check a condition as it ends. A rewritten one's memory cannot be read afterwards. */
  checkAtEnd(condition: Operand): void {
    this.app.insertSnippet(
      this.call("check_true", condition, "the mutator's condition", "mutator", 0),
      this.entry("finish"),
    );
  }

  /** Continues until the mutatee calls `stop_self`. */
  runToStop(): void {
    this.runUntilStopped();
    assert.equal(this.app.stopSignal(), constants.signals.SIGSTOP);
  }

  /** Continues until anything stops the mutatee. */
  runUntilStopped(): void {
    this.#run();
    assert.ok(!this.app.isTerminated(), "the mutatee ended where it should have stopped");
  }

  /** Continues to the end, where the mutatee must have passed its own checks. */
  finish(exitCode = 0): void {
    this.settled = true;
    this.#run();
    assert.ok(this.app.isTerminated(), "the mutatee stopped where it should have ended");
    if (this.app.terminationStatus() === ExitedViaSignal) {
      assert.fail(`the mutatee died of signal ${this.app.getExitSignal()}`);
    }
    assert.equal(this.app.terminationStatus(), ExitedNormally);
    assert.ok(this.transcript.has("passed", this.pid), "the mutatee did not pass");
    assert.equal(this.app.getExitCode(), exitCode);
  }

  /** Continues to the end, which must come by this signal. */
  finishBySignal(signal: NodeJS.Signals): void {
    this.settled = true;
    this.#run();
    assert.equal(this.app.terminationStatus(), ExitedViaSignal);
    assert.equal(this.app.getExitSignal(), constants.signals[signal]);
  }

  terminate(): void {
    this.settled = true;
    assert.equal(this.app.terminateExecution(), true);
    assert.equal(this.app.isTerminated(), true);
  }

  #run(): void {
    const { app } = this;
    if (!app.isTerminated() && app.isStopped()) assert.equal(app.continueExecution(), true);
    this.waitUntil(() => app.isTerminated() || app.isStopped());
  }
}
