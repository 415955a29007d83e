import type { SourceLine } from "../debug/lines.js";
import type { AddressLike } from "../library/arguments.js";
import type { BPatch_process } from "./process.js";

type Arguments<Name extends keyof BPatch_process> = BPatch_process[Name] extends (...args: infer A) => unknown
  ? A
  : never;

/** The calls of `BPatch_thread` that act on its whole process. */
export abstract class ProcessDelegate {
  /** @internal */
  constructor(private readonly process: BPatch_process) {}

  getProcess(): BPatch_process {
    return this.process;
  }

  /** @deprecated Use `BPatch_process.getSourceLines`. */
  getLineAndFile(address: AddressLike): SourceLine | null {
    return this.process.getSourceLines(address).at(0) ?? null;
  }

  /** @deprecated Use `BPatch_process.dumpCore`. */
  dumpCore(file: string, terminate?: boolean): boolean {
    return this.process.dumpCore(file, terminate);
  }

  /** @deprecated Use `BPatch_process.dumpImage`. */
  dumpImage(file: string): boolean {
    return this.process.dumpImage(file);
  }

  /** @deprecated `dumpPatchedImage` needs no preparation. */
  enableDumpPatchedImage(): void {}

  /** @deprecated Use `BPatch_process.stopExecution`. */
  stopExecution() {
    return this.process.stopExecution();
  }

  /** @deprecated Use `BPatch_process.continueExecution`. */
  continueExecution() {
    return this.process.continueExecution();
  }

  /** @deprecated Use `BPatch_process.terminateExecution`. */
  terminateExecution() {
    return this.process.terminateExecution();
  }

  /** @deprecated Use `BPatch_process.isStopped`. */
  isStopped() {
    return this.process.isStopped();
  }

  /** @deprecated Use `BPatch_process.stopSignal`. */
  stopSignal() {
    return this.process.stopSignal();
  }

  /** @deprecated Use `BPatch_process.isTerminated`. */
  isTerminated() {
    return this.process.isTerminated();
  }

  /** @deprecated Use `BPatch_process.getImage`. */
  getImage() {
    return this.process.getImage();
  }

  /** @deprecated Use `BPatch_process.getPid`. */
  getPid() {
    return this.process.getPid();
  }

  /** @deprecated Use `BPatch_process.terminationStatus`. */
  terminationStatus() {
    return this.process.terminationStatus();
  }

  /** @deprecated Use `BPatch_process.getExitCode`. */
  getExitCode() {
    return this.process.getExitCode();
  }

  /** @deprecated Use `BPatch_process.getExitSignal`. */
  getExitSignal() {
    return this.process.getExitSignal();
  }

  /** @deprecated Use `BPatch_process.dispose`. */
  dispose() {
    return this.process.dispose();
  }

  /** @deprecated Use `BPatch_process.dumpPatchedImage`. */
  dumpPatchedImage(...args: Arguments<"dumpPatchedImage">) {
    return this.process.dumpPatchedImage(...args);
  }

  /** @deprecated Use `BPatch_process.malloc`. */
  malloc(...args: Arguments<"malloc">) {
    return this.process.malloc(...args);
  }

  /** @deprecated Use `BPatch_process.free`. */
  free(...args: Arguments<"free">) {
    return this.process.free(...args);
  }

  /** @deprecated Use `BPatch_process.getInheritedVariable`. */
  getInheritedVariable(...args: Arguments<"getInheritedVariable">) {
    return this.process.getInheritedVariable(...args);
  }

  /** @deprecated Use `BPatch_process.getInheritedSnippet`. */
  getInheritedSnippet(...args: Arguments<"getInheritedSnippet">) {
    return this.process.getInheritedSnippet(...args);
  }

  /** @deprecated Use `BPatch_process.getSourceLines`. */
  getSourceLines(...args: Arguments<"getSourceLines">) {
    return this.process.getSourceLines(...args);
  }

  /** @deprecated Use `BPatch_process.insertSnippet`. */
  insertSnippet(...args: Arguments<"insertSnippet">) {
    return this.process.insertSnippet(...args);
  }

  /** @deprecated Use `BPatch_process.deleteSnippet`. */
  deleteSnippet(...args: Arguments<"deleteSnippet">) {
    return this.process.deleteSnippet(...args);
  }

  /** @deprecated Use `BPatch_process.removeFunctionCall`. */
  removeFunctionCall(...args: Arguments<"removeFunctionCall">) {
    return this.process.removeFunctionCall(...args);
  }

  /** @deprecated Use `BPatch_process.replaceFunction`. */
  replaceFunction(...args: Arguments<"replaceFunction">) {
    return this.process.replaceFunction(...args);
  }

  /** @deprecated Use `BPatch_process.replaceFunctionCall`. */
  replaceFunctionCall(...args: Arguments<"replaceFunctionCall">) {
    return this.process.replaceFunctionCall(...args);
  }

  /** @deprecated Use `BPatch_process.setInheritSnippets`. */
  setInheritSnippets(...args: Arguments<"setInheritSnippets">) {
    return this.process.setInheritSnippets(...args);
  }

  /** @deprecated Use `BPatch_process.setMutationsActive`. */
  setMutationsActive(...args: Arguments<"setMutationsActive">) {
    return this.process.setMutationsActive(...args);
  }

  /** @deprecated Use `BPatch_process.detach`. */
  detach(...args: Arguments<"detach">) {
    return this.process.detach(...args);
  }

  /** @deprecated Use `BPatch_process.loadLibrary`. */
  loadLibrary(...args: Arguments<"loadLibrary">) {
    return this.process.loadLibrary(...args);
  }

  [Symbol.dispose](): void {
    this.process.dispose();
  }
}
