import { ProcessLibrary } from "../process/index.js";
import type { BPatch_binaryEdit } from "../rewriting/binary-edit.js";
import { openBinary } from "../rewriting/open.js";
import * as create from "../types/create.js";
import {
  type BPatch_type,
  forgetCreatedTypes,
  lookUpProgramTypesWith,
  type TypeLike,
} from "../types/type.js";
import { expectCallback, expectItems, expectString } from "./arguments.js";
import { errorKinds } from "./error-kinds.js";
import { type BPatchErrorCallback, reporting, swapErrorCallback } from "./errors.js";
import { describeHandles } from "./inspection.js";
import { resetSettings, settings } from "./settings.js";

/** The library: it starts and attaches to processes, waits for them, and holds the switches. */
export class BPatch extends ProcessLibrary {
  /** The instance that was made last, until it is disposed of. */
  static bpatch: BPatch | null = null;

  /** Make one and keep it. The switches and the error callback are the mutator's, so a second one shares them. */
  constructor() {
    super();
    BPatch.bpatch = this;
    describeHandles();
    lookUpProgramTypesWith((name) => this.getProcesses().at(-1)?.getImage().debugTypeNamed(name));
  }

  static getBPatch(): BPatch | null {
    return BPatch.bpatch;
  }

  /** The template for an error's message, with `%s` where its parameter goes. */
  static getEnglishErrorString(number: number): string {
    const kind = Object.values(errorKinds).find((each) => each.number === number);
    return `${kind?.title ?? `error ${number}`}: %s`;
  }

  static formatErrorString(template: string, params: Iterable<string>): string {
    const left = expectItems(params, "the parameters");
    return expectString(template, "the template").replace(/%[s%]/g, (mark) =>
      mark === "%%" ? "%" : (left.shift() ?? ""),
    );
  }

  /** Opens an executable, a library or a WebAssembly module for rewriting, perhaps with the libraries that it needs. */
  openBinary(path: string, openDependencies = false): BPatch_binaryEdit {
    return reporting(() => openBinary(expectString(path, "the path"), Boolean(openDependencies)));
  }

  /** The version of the API that is implemented. */
  getBPatchVersion(): { major: number; minor: number; subminor: number } {
    return { major: 5, minor: 2, subminor: 0 };
  }

  /** Gives the callback that was registered before. */
  registerErrorCallback(callback: BPatchErrorCallback | null): BPatchErrorCallback | null {
    return swapErrorCallback(callback === null ? null : expectCallback(callback));
  }

  /** Whether processes made from now on have their debug information read. */
  setDebugParsing(on: boolean): void {
    settings.debugParsing = Boolean(on);
  }

  parseDebugInfo(): boolean {
    return settings.debugParsing;
  }

  /** Whether snippets that call functions run even inside another snippet's call. A point keeps its first setting. */
  setTrampRecursive(on: boolean): void {
    settings.trampRecursive = Boolean(on);
  }

  isTrampRecursive(): boolean {
    return settings.trampRecursive;
  }

  /** While it is off, pointers and aggregates are not checked, and arithmetic has its left operand's type. */
  setTypeChecking(on: boolean): void {
    settings.typeChecking = Boolean(on);
  }

  isTypeChecked(): boolean {
    return settings.typeChecking;
  }

  /** While it is off, all of an object's functions are analysed when the object is first seen. */
  setDelayedParsing(on: boolean): void {
    settings.delayedParsing = Boolean(on);
  }

  delayedParsingOn(): boolean {
    return settings.delayedParsing;
  }

  /** Whether the snippets at one point share the code that saves and restores state. */
  setMergeTramp(on: boolean): void {
    settings.mergeTramp = Boolean(on);
  }

  isMergeTramp(): boolean {
    return settings.mergeTramp;
  }

  /** Whether floating-point and vector registers are kept from the functions that snippets call. */
  setSaveFPR(on: boolean): void {
    settings.saveFPR = Boolean(on);
  }

  isSaveFPROn(): boolean {
    return settings.saveFPR;
  }

  /** Whether a point gets its original code back when its last snippet is deleted. */
  setBaseTrampDeletion(on: boolean): void {
    settings.baseTrampDeletion = Boolean(on);
  }

  baseTrampDeletion(): boolean {
    return settings.baseTrampDeletion;
  }

  /** While it is off, every register counts as live. */
  setLivenessAnalysis(on: boolean): void {
    settings.livenessAnalysis = Boolean(on);
  }

  livenessAnalysisOn(): boolean {
    return settings.livenessAnalysis;
  }

  /** Whether a snippet that calls a function links a frame into the chain of frame pointers. */
  setInstrStackFrames(on: boolean): void {
    settings.instrStackFrames = Boolean(on);
  }

  getInstrStackFrames(): boolean {
    return settings.instrStackFrames;
  }

  /** An array whose indices run from `low` to `high`. */
  createArray(name: string, element: TypeLike, low: number, high: number): BPatch_type {
    return create.createArray(name, element, low, high);
  }

  /** With no values, they count up from 0. */
  createEnum(name: string, elementNames: Iterable<string>, elementIds?: Iterable<number>): BPatch_type {
    return create.createEnum(name, elementNames, elementIds);
  }

  createScalar(name: string, size: number): BPatch_type {
    return create.createScalar(name, size);
  }

  /** Its fields follow one another with no padding. */
  createStruct(name: string, fieldNames: Iterable<string>, fieldTypes: Iterable<TypeLike>): BPatch_type {
    return create.createComposite("struct", name, fieldNames, fieldTypes);
  }

  createUnion(name: string, fieldNames: Iterable<string>, fieldTypes: Iterable<TypeLike>): BPatch_type {
    return create.createComposite("union", name, fieldNames, fieldTypes);
  }

  createTypedef(name: string, target: TypeLike): BPatch_type {
    return create.createTypedef(name, target);
  }

  createPointer(name: string, target: TypeLike, size?: number): BPatch_type {
    return create.createPointer(name, target, size);
  }

  /** Lets go of every process, and puts the switches back as they were at the start. */
  dispose(): void {
    this.releaseProcesses();
    if (BPatch.bpatch !== this) return;
    BPatch.bpatch = null;
    swapErrorCallback(null);
    resetSettings();
    forgetCreatedTypes();
    lookUpProgramTypesWith(undefined);
  }

  [Symbol.dispose](): void {
    this.dispose();
  }
}
