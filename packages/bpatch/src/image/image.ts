import type { Type } from "@bpatch/symtab";
import { addressOfSymbol, globalNamed, globalsOf } from "../debug/globals.js";
import { inlinedPoints, linePoints } from "../debug/line-points.js";
import { lineRangesIn, type SourceLine, sourceLinesOf, type SourceRange } from "../debug/lines.js";
import { variableAt } from "../debug/locals.js";
import {
  type AddressLike,
  expectInstance,
  expectInteger,
  expectItems,
  expectString,
  formatAddress,
  toAddress,
} from "../library/arguments.js";
import { fail, missing, notify, reporting } from "../library/errors.js";
import { settings } from "../library/settings.js";
import type { BPatch_process } from "../process/index.js";
import type { BPatch_variableExpr } from "../snippets/variable.js";
import type { AddressSpace } from "../space/address-space.js";
import type { BPatch_addressSpace } from "../space/bpatch-address-space.js";
import type { MappedObject } from "../space/mapped-object.js";
import { type BPatch_type, createdType, typeNamed, wrapType } from "../types/type.js";
import { type BPatch_function, ClonedFunction } from "./function.js";
import type { BPatch_module } from "./module.js";
import { BPatch_object } from "./object.js";
import { BPatch_point } from "./point.js";
import { functionsNamed, searchFunctions } from "./search.js";
import {
  type BPatch_language,
  BPatch_sourceObj,
  type BPatch_sourceType,
  languageOf,
} from "./source-object.js";
import { readString } from "./strings.js";

export type BPatchFunctionNameSieve<T = unknown> = (name: string, data: T) => boolean;

/** A program as it is loaded: its executable and libraries, and all that is in them. */
export class BPatch_image extends BPatch_sourceObj {
  /** @internal */
  readonly readsDebugInfo = settings.debugParsing;
  private readonly objects = new Map<MappedObject, BPatch_object>();
  private readonly clones = new Map<string, ClonedFunction>();

  /** @internal */
  constructor(
    /** @internal */ readonly space: BPatch_addressSpace,
    /** @internal */ readonly memory: AddressSpace,
  ) {
    super();
  }

  getAddressSpace(): BPatch_addressSpace {
    return this.space;
  }

  getProcess(): BPatch_process {
    return "getPid" in this.space
      ? (this.space as BPatch_process)
      : fail("badState", "the image is a file's");
  }

  /** The path of the executable. */
  getProgramFileName(): string {
    return this.executable.pathName();
  }

  /** The same text for every image of the same executable. */
  getUniqueString(): string {
    return reporting(() => this.executable.uniqueString);
  }

  /** The executable, then each library that is loaded now. */
  getObjects(): BPatch_object[] {
    return reporting(() => {
      if (this !== this.space.getImage()) fail("badState", "the process has called exec: get its new image");
      return this.memory.objects().map((mapped) => this.objectFor(mapped));
    });
  }

  /** The executable's compilation units and `DEFAULT_MODULE`, then one module for each library. */
  getModules(): BPatch_module[] {
    return this.getObjects().flatMap((object) =>
      object.isSharedLib() ? [object.wholeModule] : object.modules(),
    );
  }

  /** By its name or path. After the image's own modules, a whole executable and libraries' source files count. */
  findModule(name: string, substringMatch = false): BPatch_module | null {
    expectString(name, "the module's name");
    const matches = (module: BPatch_module) =>
      module.getFullName() === name ||
      (substringMatch ? module.getName().includes(name) : module.getName() === name);
    const bySoname = () => this.getObjects().find(({ mapped }) => mapped.symtab.soname === name)?.wholeModule;
    const inLibrary = () => {
      const isSource = /\.(c|cc|cpp|cxx|f|f90|rs|go|s)$/i.test(name);
      return isSource
        ? this.getObjects()
            .flatMap((object) => object.modules())
            .find(matches)
        : undefined;
    };
    const whole = this.executable.wholeModule;
    const found = this.getModules().find(matches) ?? (matches(whole) ? whole : (bySoname() ?? inLibrary()));
    return found ?? missing(`no module is named ${name}`);
  }

  /** Every function of every object. This analyses them all; a module's own list costs less. */
  getProcedures(includeUninstrumentable = false): BPatch_function[] {
    return this.getObjects().flatMap((object) => object.wholeModule.getProcedures(includeUninstrumentable));
  }

  /**
   * The functions with a plain, qualified, typed or mangled name, the one that the program calls first. If there
   * is none, the name is tried as a regular expression.
   */
  findFunction(
    name: string | RegExp,
    showError?: boolean,
    caseSensitive?: boolean,
    includeUninstrumentable?: boolean,
    exactOnly?: boolean,
  ): BPatch_function[];
  /** The functions whose names a test accepts. */
  findFunction<T = undefined>(
    sieve: BPatchFunctionNameSieve<T>,
    data?: T,
    showError?: boolean | number,
    includeUninstrumentable?: boolean,
  ): BPatch_function[];
  findFunction(name: string | RegExp | BPatchFunctionNameSieve, ...rest: unknown[]): BPatch_function[] {
    const flag = (at: number, otherwise: boolean) => Boolean(rest[at] ?? otherwise);
    if (typeof name === "function") {
      const named = this.getObjects().flatMap((object) =>
        reporting(() => object.functionsMatching(() => true)),
      );
      const found = [...new Set(named)].filter((fn) => name(fn.getName(), rest[0]));
      if (found.length === 0 && flag(1, false)) notify("notFound", "the sieve accepts no function");
      return flag(2, false) ? found : found.filter((fn) => fn.isInstrumentable());
    }
    const clone = typeof name === "string" && this.clones.get(name);
    if (clone) return [clone];
    const [showError, caseSensitive] = [flag(0, true), flag(1, true)];
    const options = {
      showError,
      caseSensitive,
      includeUninstrumentable: flag(2, false),
      exactOnly: flag(3, false),
    };
    return reporting(() => searchFunctions(this.objectsInSearchOrder(), name, options));
  }

  /** The point before the instruction at an address. */
  createInstPointAtAddr(address: AddressLike): BPatch_point {
    const point = this.findPoints(address).at(0);
    if (point) return point;
    const fn = reporting(() => this.functionContaining(toAddress(address)));
    const problem = fn ? `is not the start of an instruction of ${fn.getName()}` : "is in no function";
    return fail("badArgument", `${formatAddress(address)} ${problem}`);
  }

  /** The points before the instruction at an address: one for each function that has it. */
  findPoints(address: AddressLike): BPatch_point[] {
    return reporting(() =>
      this.functionsContaining(toAddress(address)).flatMap((fn) => {
        const given = toAddress(address) - fn.object.mapped.bias;
        // A function's address stands for its entry, even where that is a little further on.
        const linked = given === fn.entry ? fn.parsed.graph.entry : given;
        return fn.parsed.graph.blockOfInstruction(linked) < 0
          ? []
          : fn.pointAt({ kind: "instruction", address: linked });
      }),
    );
  }

  /** The points at which execution comes to a source line. */
  findLinePoints(file: string, line: number): BPatch_point[] {
    const [path, number] = [expectString(file, "the file"), expectInteger(line, "the line", 1)];
    return reporting(() => this.firstFound((object) => linePoints(object, path, number)));
  }

  /** The points at which each inlined copy of a function starts. */
  findInlinedPoints(name: string): BPatch_point[] {
    return reporting(() =>
      this.firstFound((object) => inlinedPoints(object, expectString(name, "the name"))),
    );
  }

  /** Analyses functions that start at these addresses. Gives the modules that have gained one. */
  parseNewFunctions(entries: Iterable<AddressLike>): BPatch_module[] {
    return reporting(() => {
      const seeds = expectItems(entries, "the entries").map((entry) => {
        const address = toAddress(entry);
        const object = this.objectAt(address);
        if (object?.mapped.code.isCode(address - object.mapped.bias)) return { object, address };
        return fail("badArgument", `${formatAddress(address)} is not in the code of a loaded object`);
      });
      const added = seeds.flatMap(({ object, address }) =>
        object.mapped.code
          .addFunctions([address - object.mapped.bias])
          .map((fn) => object.functionAt(fn.address)),
      );
      return [...new Set(added.map((fn) => fn.getModule()))];
    });
  }

  /** The variables that the executable and libraries define outside functions. */
  getGlobalVariables(): BPatch_variableExpr[] {
    return reporting(() => this.getObjects().flatMap((object) => globalsOf(object, "whole")));
  }

  getVariables(): BPatch_variableExpr[] {
    return this.getGlobalVariables();
  }

  /** A global by its name. */
  findVariable(name: string, showError?: boolean): BPatch_variableExpr | null;
  /** What a name means in the source at a point: a local, a parameter, a member of `this`, or a global. */
  findVariable(scope: BPatch_point, name: string, showError?: boolean): BPatch_variableExpr | null;
  findVariable(
    first: string | BPatch_point,
    second?: string | boolean,
    third?: boolean,
  ): BPatch_variableExpr | null {
    const isGlobal = typeof first === "string";
    const name = isGlobal ? first : expectString(second, "the variable's name");
    const scope = isGlobal ? undefined : expectInstance(first, BPatch_point, "the scope");
    scope?.fn.checkUsable(this.space);
    const found = reporting(() => (scope && variableAt(scope, name)) ?? this.globalNamed(name));
    if (!found && (isGlobal ? second : third) !== false) {
      notify("notFound", `no variable is named ${name}${scope ? ` at ${String(scope)}` : ""}`);
    }
    return found;
  }

  /**
   * A type of C, of the program's debug information, or of the mutator's making; or a pointer to or array of one.
   * The executable's own comes before one that was made with the same name.
   */
  findType(name: string): BPatch_type | null {
    const type = reporting(() => {
      const isAlsoMade = createdType(expectString(name, "the type's name")) !== undefined;
      const own = isAlsoMade && this.executable.debug((info) => info.findType(name));
      return own || typeNamed(name, (each) => this.debugTypeNamed(each));
    });
    if (!type) notify("notFound", `no type is named ${name}`);
    return type ? wrapType(type, this.space.model) : null;
  }

  /** The text at an address, up to its terminating zero or `limit` bytes. */
  readString(address: AddressLike | BPatch_variableExpr, limit = 0): string {
    return reporting(() => readString(this.memory, address, expectInteger(limit, "the limit")));
  }

  getSourceLines(address: AddressLike): SourceLine[] {
    const object = this.objectAt(toAddress(address));
    return object ? reporting(() => sourceLinesOf(object, toAddress(address) - object.mapped.bias)) : [];
  }

  /** The code of a line of the file whose path ends in `file`. */
  getAddressRanges(file: string, line: number): SourceRange[] {
    return this.rangesOf(file, line, true);
  }

  /** @deprecated Use `getAddressRanges`. */
  getLineToAddr(file: string, line: number, exactMatch = true): bigint[] {
    return this.rangesOf(file, line, exactMatch).map(({ start }) => start);
  }

  override getSrcType(): BPatch_sourceType {
    return "sourceProgram";
  }

  override getSourceObj(): BPatch_module[] {
    return this.getModules();
  }

  /** That of the executable. */
  override getLanguage(): BPatch_language {
    return reporting(() => languageOf(this.executable.debug((info) => info.units()) ?? []));
  }

  /** @internal */
  objectFor(mapped: MappedObject): BPatch_object {
    const object = this.objects.get(mapped) ?? new BPatch_object(this, mapped);
    this.objects.set(mapped, object);
    return object;
  }

  /** @internal */
  moduleOf(mapped: MappedObject): BPatch_module {
    return this.objectFor(mapped).wholeModule;
  }

  /** @internal No call binds to the vDSO's symbols, so it comes last. */
  objectsInSearchOrder(): BPatch_object[] {
    const isVdso = (object: BPatch_object) => Number(/vdso|linux-gate/.test(object.name()));
    return this.getObjects().sort((a, b) => isVdso(a) - isVdso(b));
  }

  /** @internal */
  objectAt(address: number): BPatch_object | null {
    const mapped = this.memory.objects().find((each) => each.contains(address));
    return mapped ? this.objectFor(mapped) : null;
  }

  /** @internal */
  functionContaining(address: number): BPatch_function | null {
    const object = this.objectAt(address);
    const parsed = object?.mapped.code.functionContaining(address - object.mapped.bias);
    return object && parsed ? object.functionAt(parsed.address) : null;
  }

  /** @internal */
  functionsContaining(address: number): BPatch_function[] {
    const object = this.objectAt(address);
    const sharers = object?.mapped.code.functionsContaining(address - object.mapped.bias) ?? [];
    return sharers.flatMap((parsed) => object?.functionAt(parsed.address) ?? []);
  }

  /** @internal */
  functionAtEntry(address: number): BPatch_function | null {
    const first = this.functionContaining(address);
    const candidates = first?.address === address ? [first] : this.functionsContaining(address);
    return candidates.find((fn) => fn.address === address) ?? null;
  }

  /** @internal */
  functionsNamed(name: string): BPatch_function[] {
    return functionsNamed(this.objectsInSearchOrder(), name);
  }

  /** @internal */
  globalNamed(name: string): BPatch_variableExpr | null {
    return globalNamed(this.objectsInSearchOrder(), name);
  }

  /** @internal The address of a static member or a method. */
  addressOfMember(linkageName: string | undefined, qualifiedName: string): number | undefined {
    return addressOfSymbol(this.objectsInSearchOrder(), linkageName ?? qualifiedName);
  }

  /** @internal */
  debugTypeNamed(name: string): Type | undefined {
    return this.firstFound((object) => [object.debug((info) => info.findType(name)) ?? []].flat()).at(0);
  }

  /** @internal */
  addClone(name: string, original: BPatch_function, address: number): void {
    this.clones.set(name, new ClonedFunction(original, name, address));
  }

  /** @internal */
  forgetClones(original: BPatch_function): void {
    for (const [name, clone] of this.clones) if (clone.original === original) this.clones.delete(name);
  }

  /** @internal */
  forget(mapped: MappedObject): void {
    this.objects.get(mapped)?.markUnloaded();
    this.objects.delete(mapped);
  }

  private get executable(): BPatch_object {
    return this.getObjects()[0];
  }

  /** What the objects give that carry their own debug information, or if that is nothing, what the first other does. */
  private firstFound<T>(find: (object: BPatch_object) => T[]): T[] {
    const isOwn = ({ mapped }: BPatch_object) =>
      mapped.isExecutable || mapped.symtab.findSection(".debug_info") !== null;
    const objects = this.getObjects();
    let found = objects.filter(isOwn).flatMap(find);
    for (const object of objects) if (found.length === 0 && !isOwn(object)) found = find(object);
    return found;
  }

  private rangesOf(file: string, line: number, isExact: boolean): SourceRange[] {
    const [path, wanted] = [expectString(file, "the file"), expectInteger(line, "the line")];
    const inObject = (object: BPatch_object) => {
      const rows = object.debug((info) => info.findLines(path, isExact ? wanted : undefined)) ?? [];
      return lineRangesIn(rows, wanted, isExact, object.mapped.bias);
    };
    return reporting(() => this.firstFound(inObject));
  }
}
