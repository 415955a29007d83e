import type { Expr } from "@bpatch/codegen";
import { builtin, type DataModel, sizeOf, type Type } from "@bpatch/symtab";
import type { SourceLine, SourceRange } from "../debug/lines.js";
import { Engine, type Instrumenter } from "../engine/index.js";
import type { BPatch_function } from "../image/function.js";
import type { BPatch_image } from "../image/image.js";
import type { BPatch_point } from "../image/point.js";
import type { BPatch_callWhen, BPatch_snippetOrder } from "../image/point-kinds.js";
import {
  type AddressLike,
  expectInstance,
  expectInteger,
  expectString,
  toAddress,
} from "../library/arguments.js";
import { attempt, fail, notify, reporting } from "../library/errors.js";
import { BPatch_register } from "../snippets/point-values.js";
import { type SnippetLike, toSnippet } from "../snippets/snippet.js";
import { BPatch_variableExpr } from "../snippets/variable.js";
import { dataModelOf } from "../types/data-model.js";
import { toType, type TypeLike } from "../types/type.js";
import { type BPatch_value, decodeResult, encodeValue } from "../types/values.js";
import type { AddressSpace, Range } from "./address-space.js";
import { BPatchSnippetHandle, type Changes } from "./changes.js";
import { type Contents, contentsOf } from "./contents.js";
import { handleFor } from "./insertions.js";
import type { MappedObject } from "./mapped-object.js";
import type { CloneSymbol } from "./wrapping.js";

/** A program that can be instrumented: what is common to every kind of mutatee. */
export abstract class BPatch_addressSpace {
  private contents: Contents;

  /** @internal With a parent, it starts as a copy of that, as after a fork. */
  constructor(memory: AddressSpace, parent?: BPatch_addressSpace) {
    this.contents = contentsOf(this, memory, parent?.contents);
  }

  abstract loadLibrary(name: string, reload?: boolean): boolean;

  getImage(): BPatch_image {
    return this.contents.image;
  }

  /** The size of a pointer, in bytes. */
  getAddressWidth(): number {
    return reporting(() => this.model.pointerSize);
  }

  isStaticExecutable(): boolean {
    return reporting(() => this.executable.symtab.kind.startsWith("static"));
  }

  getSourceLines(address: AddressLike): SourceLine[] {
    return this.getImage().getSourceLines(address);
  }

  getAddressRanges(file: string, line: number): SourceRange[] {
    return this.getImage().getAddressRanges(file, line);
  }

  /** The function that starts at an address. */
  findFunctionByEntry(address: AddressLike): BPatch_function | null {
    return reporting(() => this.getImage().functionAtEntry(toAddress(address)));
  }

  /** The functions whose code holds an address. There are several where they share it. */
  findFunctionsByAddr(address: AddressLike): BPatch_function[] {
    return reporting(() => this.getImage().functionsContaining(toAddress(address)));
  }

  findFunctionByAddr(address: AddressLike): BPatch_function | null {
    return reporting(() => this.getImage().functionContaining(toAddress(address)));
  }

  /** Zeroed memory, of so many bytes or for a type. It does not come from the program's own heap. */
  malloc(what: number | TypeLike, name = ""): BPatch_variableExpr {
    return reporting(() => {
      const isSize = typeof what === "number" || typeof what === "bigint";
      return this.contents.allocations.allocate(
        isSize ? expectInteger(what, "the size", 1) : this.toType(what),
        name,
      );
    });
  }

  /** No snippet that uses the variable may run afterwards. */
  free(variable: BPatch_variableExpr): boolean {
    reporting(() =>
      this.contents.allocations.free(expectInstance(variable, BPatch_variableExpr, "the variable")),
    );
    return true;
  }

  /** Treats the memory at an address as a variable. */
  createVariable(name: string, address: AddressLike, type?: TypeLike): BPatch_variableExpr {
    const { instrumenter } = this;
    return new BPatch_variableExpr({
      space: this,
      name: expectString(name, "the name"),
      address: toAddress(address),
      type: type === undefined ? builtin.unknown : this.toType(type),
      whyGone: () =>
        instrumenter === this.instrumenter
          ? undefined
          : "was in the program that the process ran before its exec",
    });
  }

  /** This process's copy of a variable that its parent had allocated before the fork, or null. */
  getInheritedVariable(parentVariable: BPatch_variableExpr): BPatch_variableExpr | null {
    return this.contents.allocations.copyOf(
      expectInstance(parentVariable, BPatch_variableExpr, "the variable"),
    );
  }

  /** This process's handle for a snippet that its parent had before the fork, or null. */
  getInheritedSnippet(parentHandle: BPatchSnippetHandle): BPatchSnippetHandle | null {
    return this.changes.inheritedFrom(expectInstance(parentHandle, BPatchSnippetHandle, "the handle"));
  }

  /**
   * Puts a snippet at all of the points, or at none if one is refused. `when` is by default after at an exit and
   * before elsewhere, and `order` by default ahead of the snippets that are there already.
   */
  insertSnippet(
    snippet: SnippetLike,
    points: BPatch_point | Iterable<BPatch_point>,
    when?: BPatch_callWhen | BPatch_snippetOrder,
    order?: BPatch_snippetOrder,
  ): BPatchSnippetHandle {
    if (when === "firstSnippet" || when === "lastSnippet")
      return this.insertSnippet(snippet, points, undefined, when);
    return reporting(() => this.changes.insert(handleFor(this, snippet, points, when, order)));
  }

  deleteSnippet(handle: BPatchSnippetHandle | null): boolean {
    return attempt(() => {
      const own = expectInstance(handle, BPatchSnippetHandle, "the handle");
      if (own.space !== this)
        fail("badArgument", "the snippet is another process's; see getInheritedSnippet");
      this.changes.delete(own);
    });
  }

  /** Holds back insertions and replacements until `finalizeInsertionSet`, which makes them all in one go. */
  beginInsertionSet(): boolean {
    return attempt(() => this.changes.begin());
  }

  /** False if anything was refused. If `atomic`, nothing has then been changed. */
  finalizeInsertionSet(atomic = false): boolean {
    return attempt(() => this.changes.finalize(atomic));
  }

  /** Turns every snippet and replacement off or on again. Nothing can be inserted while they are off. */
  setMutationsActive(active: boolean): void {
    reporting(() => {
      this.memory.checkUsable();
      this.instrumenter.setActive(Boolean(active));
    });
  }

  /** Whether a point that has no room for a jump may use a trap, which needs the mutator to stay. */
  allowTraps(on: boolean): void {
    this.instrumenter.allowsTraps = Boolean(on);
  }

  /** Skips a call. Its arguments are still computed, and its result is not defined. */
  removeFunctionCall(point: BPatch_point): boolean {
    return attempt(() => this.contents.replacements.removeCall(point));
  }

  replaceFunctionCall(point: BPatch_point, callee: BPatch_function): boolean {
    return attempt(() => this.contents.replacements.redirectCall(point, callee));
  }

  /** Undoes `removeFunctionCall`, `replaceFunctionCall` or `replaceCode` at a point. */
  revertReplaceFunctionCall(point: BPatch_point): boolean {
    return attempt(() => this.contents.replacements.revertInstruction(point));
  }

  /** Runs a snippet in place of the point's instruction. */
  replaceCode(point: BPatch_point, snippet: SnippetLike): boolean {
    return attempt(() => this.contents.replacements.replaceInstruction(point, snippet));
  }

  /** Sends every call of one function to another. */
  replaceFunction(old: BPatch_function, replacement: BPatch_function): boolean {
    return attempt(() => this.contents.replacements.replaceFunction(old, replacement));
  }

  revertReplaceFunction(old: BPatch_function): boolean {
    return attempt(() => this.contents.replacements.revertFunction(old));
  }

  /**
   * Like `replaceFunction`, but the original stays callable through `clone`: a placeholder function, a
   * function-pointer variable, or the name of either or of a weak import. `findFunction` finds it by that name too.
   */
  wrapFunction(old: BPatch_function, wrapper: BPatch_function, clone: CloneSymbol): boolean {
    return attempt(() => this.contents.replacements.wrap(old, wrapper, clone));
  }

  revertWrapFunction(old: BPatch_function): boolean {
    return attempt(() => this.contents.replacements.unwrap(old));
  }

  /** The registers that `BPatch_registerExpr` can name, the general ones first. */
  getRegisters(): BPatch_register[] {
    const { registers } = reporting(() => this.executable.code.isa);
    const usable = [...registers.general, ...registers.vector].map((each) => registers.describe(each));
    return usable
      .filter(({ dwarf }) => dwarf !== null && dwarf < 64)
      .map(({ name }) => new BPatch_register(name));
  }

  createRegister_NP(name: string): BPatch_register | null {
    const wanted = expectString(name, "the register's name").replace(/^%/, "").toLowerCase();
    const register = this.getRegisters().find((each) => each.name() === wanted);
    if (!register) notify("notFound", `no register is named ${name}`);
    return register ?? null;
  }

  /** @internal */
  get memory(): AddressSpace {
    return this.contents.memory;
  }

  /** @internal */
  get instrumenter(): Instrumenter {
    return this.contents.engine;
  }

  /** @internal For what can be done only to machine code. */
  get engine(): Engine {
    const { engine } = this.contents;
    return engine instanceof Engine ? engine : fail("unsupported", "that can be done only to machine code");
  }

  /** @internal */
  get changes(): Changes {
    return this.contents.changes;
  }

  /** @internal The parts of the program's own data whose values `dumpPatchedImage` saves. */
  get lastingWrites(): Range[] {
    return this.contents.lastingWrites;
  }

  /** @internal */
  get model(): DataModel {
    return (this.contents.model ??= dataModelOf(this.executable.symtab));
  }

  /** @internal After an exec. Every handle to the old program fails from then on. */
  replaceMemory(memory: AddressSpace): void {
    this.contents = contentsOf(this, memory);
  }

  /** @internal */
  objectUnloaded(object: MappedObject): void {
    this.engine.forgetObject(object);
    this.changes.forget(({ target }) => target.object === object);
    this.getImage().forget(object);
  }

  /** @internal A type, which a name stands for as the program's debug information has it. */
  toType(value: unknown): Type {
    return toType(value, (name) => this.getImage().debugTypeNamed(name));
  }

  /** @internal The tree of a snippet that has been found to refer to nothing outside this space. */
  exprOf(snippet: unknown): Expr {
    return toSnippet(snippet).exprFor(this);
  }

  /** @internal The value that one-time code has left. */
  valueAt(result: { readonly address: number; readonly type: Type }): BPatch_value {
    const size = result.type.kind === "unknown" ? this.model.pointerSize : sizeOf(result.type, this.model);
    return decodeResult(this.memory.read(result.address, size ?? 0), result.type, this.model);
  }

  /** @internal The scalar that is in the low bytes of a word. */
  valueOfBits(bits: bigint, type: Type): BPatch_value {
    const bytes = encodeValue(bits, builtin.longLong, this.model);
    return decodeResult(bytes, type, this.model);
  }

  /** @internal This space's own point for one of an ancestor's. */
  pointLike(point: BPatch_point): BPatch_point {
    const { fn, spec } = point;
    return fn.space === this
      ? point
      : this.getImage().objectFor(fn.object.mapped).functionAt(fn.entry).pointAt(spec);
  }

  private get executable(): MappedObject {
    return this.memory.objects()[0];
  }
}
