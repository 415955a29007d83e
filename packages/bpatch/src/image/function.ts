import type { Callee, Signature } from "@bpatch/codegen";
import type { ParsedFunction } from "@bpatch/parse";
import { type DebugFunction, demangle, typeOfWasmFunction } from "@bpatch/symtab";
import { lineRangesIn, type SourceRange } from "../debug/lines.js";
import { BPatch_localVar, localNamed } from "../debug/locals.js";
import { signatureOf } from "../debug/signature.js";
import type { Target } from "../engine/index.js";
import type { BPatch_dependenceGraphNode } from "../flow/dependence.js";
import { BPatch_flowGraph } from "../flow/flow-graph.js";
import type { BPatch_instruction, InstructionFilter } from "../flow/instruction.js";
import { expectInteger, expectOneOf, isIterable } from "../library/arguments.js";
import { attempt, fail, missing, reporting } from "../library/errors.js";
import type { BPatch_variableExpr } from "../snippets/variable.js";
import type { BPatch_addressSpace } from "../space/bpatch-address-space.js";
import { type BPatch_type, wrapType } from "../types/type.js";
import type { BPatch_module } from "./module.js";
import type { BPatch_object } from "./object.js";
import { BPatch_point, type PointSpec } from "./point.js";
import type { BPatch_procedureLocation } from "./point-kinds.js";
import {
  type BPatch_language,
  BPatch_sourceObj,
  type BPatch_sourceType,
  languageOf,
} from "./source-object.js";

const LOCATIONS = ["entry", "exit", "subroutine", "allLocations"] as const;
const unique = <T>(items: Iterable<T>) => [...new Set(items)];

/** A function of the mutatee. There is one object for each. */
export class BPatch_function extends BPatch_sourceObj {
  private points?: Map<string, BPatch_point>;
  private knownGraph?: BPatch_flowGraph;
  private knownTarget?: Target;
  private knownCallee?: Callee;
  /** The names of the ifuncs that chose this code. */
  private chosenNames: string[] = [];

  /** @internal */
  constructor(
    /** @internal */ readonly object: BPatch_object,
    /** @internal The link-time address of its entry. */ readonly entry: number,
  ) {
    super();
  }

  /** As the source has it, with its namespaces and classes. One with no symbol is `sub_` and its address. */
  getName(): string {
    const name = this.getMangledName();
    return demangle(name)?.qualified ?? name;
  }

  getMangledName(): string {
    return this.getMangledNames()[0];
  }

  /** With the types of its parameters, where the symbol or the debug information tells them. */
  getTypedName(): string {
    return this.getTypedNames()[0];
  }

  /** All of its names, aliases and weak ones included. */
  getNames(): string[] {
    return unique(this.getMangledNames().map((name) => demangle(name)?.qualified ?? name));
  }

  getMangledNames(): string[] {
    return reporting(() => {
      const { symtab } = this.object.mapped;
      const own = symtab.symbolsAt(this.entry).filter(({ type }) => type !== "ifunc");
      const names = unique([...this.chosenNames, ...own.map(({ name }) => name)]);
      if (names.length > 0) return names;
      const hidden = this.object.readsDebugInfo ? symtab.symbolsAt(this.entry, { debugFile: true }) : [];
      return hidden.length > 0 ? unique(hidden.map(({ name }) => name)) : [this.parsed.name];
    });
  }

  getTypedNames(): string[] {
    const typed = (name: string) => {
      const parameters =
        this.signature &&
        wrapType(this.signature)
          .toString()
          .replace(/^[^(]*/, "");
      return name + (parameters ?? "");
    };
    return unique(this.getMangledNames().map((name) => demangle(name)?.typed ?? typed(name)));
  }

  getBaseAddr(): bigint {
    return BigInt(this.address);
  }

  /** From its entry to just past its highest block. */
  getAddressRange(): SourceRange {
    const end = reporting(() => this.parsed.graph.ranges.at(-1)?.end ?? this.entry);
    return { start: this.getBaseAddr(), end: BigInt(end + this.object.mapped.bias) };
  }

  isInstrumentable(): boolean {
    return this.whyNotInstrumentable() === null;
  }

  /** Why no snippet can go into it safely, or null. */
  whyNotInstrumentable(): string | null {
    return reporting(() => this.space.instrumenter.whyNotInstrumentable(this.target));
  }

  isSharedLib(): boolean {
    return !this.object.mapped.isExecutable;
  }

  /** The file name of its library; null if it is in the executable. */
  libraryName(): string | null {
    return this.isSharedLib() ? this.object.name() : null;
  }

  /** Its compilation unit in the executable, or its whole library. */
  getModule(): BPatch_module {
    return reporting(() =>
      this.isSharedLib() ? this.object.wholeModule : this.object.unitModuleAt(this.entry),
    );
  }

  getModuleName(): string {
    return this.getModule().getName();
  }

  /**
   * Its entry, its exits, its calls, or all three, each kind in order of address. Given kinds of memory access, or
   * a test, a point at each instruction that fits.
   */
  findPoint(location: BPatch_procedureLocation | InstructionFilter): BPatch_point[] {
    if (typeof location === "function" || isIterable(location)) {
      return this.getCFG().pointsIn(this.getCFG().getAllBasicBlocks(), location as InstructionFilter);
    }
    return reporting(() => {
      const wanted = expectOneOf(location, LOCATIONS, "the location");
      const wants = (kind: BPatch_procedureLocation) => wanted === kind || wanted === "allLocations";
      const at = (kind: "exit" | "call") => (each: { address: number }) =>
        this.pointAt({ kind, address: each.address });
      return [
        ...(wants("entry") ? [this.pointAt({ kind: "entry" })] : []),
        ...(wants("exit") ? this.parsed.graph.exits.map(at("exit")) : []),
        ...(wants("subroutine") ? this.parsed.graph.calls.map(at("call")) : []),
      ];
    });
  }

  getCFG(): BPatch_flowGraph {
    return (this.knownGraph ??= reporting(() => new BPatch_flowGraph(this)));
  }

  /** The instruction's node among the values that flow through registers and memory. Aliases are not followed. */
  getDataDependenceGraph(instruction: BPatch_instruction): BPatch_dependenceGraphNode | null {
    return this.getCFG().dependences.node("data", instruction);
  }

  /** The instruction's node among the branches that decide what runs. */
  getControlDependenceGraph(instruction: BPatch_instruction): BPatch_dependenceGraphNode | null {
    return this.getCFG().dependences.node("control", instruction);
  }

  /** The instruction's node in the union of the data and control dependence graphs. */
  getProgramDependenceGraph(instruction: BPatch_instruction): BPatch_dependenceGraphNode | null {
    return this.getCFG().dependences.node("program", instruction);
  }

  /** The instruction's node in a graph that holds only what it depends on, directly or not. */
  getSlice(instruction: BPatch_instruction): BPatch_dependenceGraphNode | null {
    return this.getCFG().dependences.node("slice", instruction);
  }

  /** The calls of it from its own object, and those from other objects that import it. */
  getCallerPoints(): BPatch_point[] {
    return reporting(() => this.object.image.getObjects().flatMap((object) => object.callsTo(this)));
  }

  /** The other functions that share some of its code. */
  findOverlapping(): BPatch_function[] {
    return reporting(() => {
      const { graph, codeObject } = this.parsed;
      const sharers = this.parsed.blocks.flatMap((_, block) =>
        codeObject.functionsContaining(graph.start(block)),
      );
      return unique(sharers.map(({ address }) => this.object.functionAt(address))).filter(
        (fn) => fn !== this,
      );
    });
  }

  /** Moves its code elsewhere, with no snippet added. */
  relocateFunction(): boolean {
    return attempt(() => {
      this.checkUsable(this.space);
      this.space.changes.make([{ kind: "relocate", target: this.target }]);
    });
  }

  /** Null without debug information. */
  getReturnType(): BPatch_type | null {
    return reporting(() => (this.debug ? wrapType(this.debug.type.returns, this.space.model) : null));
  }

  getParams(): BPatch_localVar[] {
    return reporting(() => this.debug?.parameters.map((each) => BPatch_localVar.of(this, each)) ?? []);
  }

  /** Its locals, those of inner blocks included. */
  getVars(): BPatch_localVar[] {
    return reporting(() => this.debug?.variables.map((each) => BPatch_localVar.of(this, each)) ?? []);
  }

  findLocalVar(name: string): BPatch_localVar | null {
    return (
      this.getVars().find(localNamed(this, name)) ?? missing(`${this.getName()} has no local named ${name}`)
    );
  }

  findLocalParam(name: string): BPatch_localVar | null {
    return (
      this.getParams().find(localNamed(this, name)) ??
      missing(`${this.getName()} has no parameter named ${name}`)
    );
  }

  /** Its parameters and locals of that name, or else what the name means around it. */
  findVariable(name: string): BPatch_variableExpr[] {
    const locals = [...this.getParams(), ...this.getVars()].filter(localNamed(this, name));
    if (locals.length > 0) return locals;
    const outer = this.object.image.findVariable(this.pointAt({ kind: "entry" }), name);
    return outer ? [outer] : [];
  }

  /** @deprecated Use `getSourceLines` of the process. */
  getLineAndFile(): { start: number; end: number; file: string } | null {
    const rows = reporting(() => this.lineRows());
    const file = rows.find(({ start }) => Number(start) === this.entry)?.file ?? rows.at(0)?.file;
    const lines = rows.filter((row) => row.file === file && row.line > 0).map(({ line }) => line);
    if (file === undefined || lines.length === 0) return null;
    return {
      start: lines.reduce((a, b) => Math.min(a, b)),
      end: lines.reduce((a, b) => Math.max(a, b)),
      file,
    };
  }

  /** @deprecated Use `getAddressRanges` of the process. */
  getLineToAddr(line: number, exactMatch = true): bigint[] {
    const [file, wanted] = [this.getLineAndFile()?.file, expectInteger(line, "the line")];
    const rows = this.lineRows().filter((row) => row.file === file);
    return lineRangesIn(rows, wanted, exactMatch, this.object.mapped.bias).map(({ start }) => start);
  }

  override getSrcType(): BPatch_sourceType {
    return "sourceFunction";
  }

  override getObjParent(): BPatch_module {
    return this.getModule();
  }

  override getLanguage(): BPatch_language {
    return reporting(() => {
      const unit = this.object.debug((info) => info.unitAt(this.entry));
      return unit ? languageOf([unit]) : this.parsed.isGo ? "go" : "unknownLanguage";
    });
  }

  /** @internal */
  get space(): BPatch_addressSpace {
    return this.object.image.space;
  }

  /** @internal The run-time address of its entry. */
  get address(): number {
    return this.entry + this.object.mapped.bias;
  }

  /** @internal */
  get parsed(): ParsedFunction {
    return this.target.parsed;
  }

  /** @internal */
  get target(): Target {
    const { mapped } = this.object;
    return (this.knownTarget ??= { object: mapped, parsed: mapped.code.functionAt(this.entry) });
  }

  /** @internal */
  get debug(): DebugFunction | undefined {
    const found = this.object.debug((info) => info.functionAt(this.entry));
    return found && Number(found.entry) === this.entry ? found : undefined;
  }

  /** @internal A WebAssembly function has one even without debug information. */
  get signature(): Signature | undefined {
    const passed = this.object.mapped.symtab.wasm?.functionContaining(this.entry)?.signature;
    return passed ? typeOfWasmFunction(passed, this.sourceSignature, this.space.model) : this.sourceSignature;
  }

  /** A clone that the optimiser made need not take what the source declares. */
  private get sourceSignature(): Signature | undefined {
    const { debug } = this;
    if (!debug || debug.unit.language === "assembly") return undefined;
    // In a file, a resolver stands in for the function that it will pick.
    const { symtab } = this.object.mapped;
    if (this.chosenNames.length > 0 && symtab.symbolsAt(this.entry).some(({ type }) => type === "ifunc"))
      return undefined;
    return this.getMangledNames().some((name) => /\.(isra|constprop|part)\b/.test(name))
      ? undefined
      : signatureOf(debug, symtab);
  }

  /** @internal */
  get callee(): Callee {
    return (this.knownCallee ??= {
      name: this.getName(),
      address: this.address,
      signature: this.signature,
      convention: this.parsed.isGo ? "go" : "c",
      isOutsideCLibrary: this.object.isOutsideCLibrary,
    });
  }

  /** @internal */
  pointAt(spec: PointSpec): BPatch_point {
    const where = spec.kind === "entry" ? "" : spec.address;
    const key = `${spec.kind} ${where} ${spec.kind === "edge" ? spec.target : ""} ${spec.type} ${spec.loop}`;
    const point = this.points?.get(key) ?? new BPatch_point(this, spec);
    (this.points ??= new Map()).set(key, point);
    return point;
  }

  /** @internal */
  addChosenNames(names: readonly string[]): void {
    this.chosenNames = unique([...this.chosenNames, ...names]);
  }

  /** @internal */
  checkUsable(space: BPatch_addressSpace): void {
    if (space !== this.space) fail("badArgument", `${this.getName()} belongs to another process`);
    const reason = this.object.whyGone();
    if (reason) fail("badState", `the function at 0x${this.address.toString(16)} ${reason}`);
  }

  private lineRows() {
    const { debug } = this;
    const isInside = (address: bigint) =>
      debug?.ranges.some(({ start, end }) => address >= start && address < end);
    return debug?.unit.lines().filter(({ start }) => isInside(start)) ?? [];
  }
}

/** The original of a wrapped function, under the name that `wrapFunction` gave it. Calls to it skip the wrapper. */
export class ClonedFunction extends BPatch_function {
  constructor(
    readonly original: BPatch_function,
    private readonly cloneName: string,
    private readonly callAddress: number,
  ) {
    super(original.object, original.entry);
  }

  override getMangledNames(): string[] {
    return [this.cloneName];
  }

  /** @internal */
  override get callee(): Callee {
    return { ...this.original.callee, name: this.cloneName, address: this.callAddress };
  }
}
