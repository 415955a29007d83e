import type * as Crypto from "node:crypto";
import {
  type CompilationUnit,
  type DebugInfo,
  debugInfoOf,
  demangle,
  type ElfSymbol,
  FormatError,
} from "@bpatch/symtab";
import { fail, reporting, warn } from "../library/errors.js";
import { loadNow } from "../library/later.js";
import { settings } from "../library/settings.js";
import type { SnippetLike } from "../snippets/snippet.js";
import type { BPatchSnippetHandle } from "../space/changes.js";
import type { MappedObject } from "../space/mapped-object.js";
import { BPatch_function } from "./function.js";
import type { BPatch_image } from "./image.js";
import { BPatch_module } from "./module.js";
import type { BPatch_point } from "./point.js";
import { searchFunctions } from "./search.js";

const isCode = ({ type }: ElfSymbol) => type === "function" || type === "ifunc" || type === "none";

/** The executable, or one loaded library. */
export class BPatch_object {
  /** @internal Whether debug information was wanted when the process was made. */
  readonly readsDebugInfo: boolean;
  private readonly functions = new Map<number, BPatch_function>();
  private readonly implementations = new Map<number, BPatch_function | null>();
  private readonly unitModules = new Map<CompilationUnit | null, BPatch_module>();
  private whole?: BPatch_module;
  private hasWarned = false;
  private isUnloaded = false;

  /** @internal */
  constructor(
    /** @internal */ readonly image: BPatch_image,
    /** @internal */ readonly mapped: MappedObject,
  ) {
    this.readsDebugInfo = image.readsDebugInfo;
    if (!settings.delayedParsing) for (const { graph } of mapped.code.functions()) void graph;
  }

  /** Its file's name. */
  name(): string {
    return this.mapped.name;
  }

  pathName(): string {
    return this.mapped.path;
  }

  isSharedLib(): boolean {
    return !this.mapped.isExecutable;
  }

  /** Its compilation units, and then `DEFAULT_MODULE` for the code that is in none. */
  modules(): BPatch_module[] {
    const units = reporting(() => this.debug((info) => info.units()) ?? []);
    return [...units, null].map((unit) => this.unitModule(unit));
  }

  /** As `BPatch_image.findFunction`, in this object alone. */
  findFunction(
    name: string | RegExp,
    showError = true,
    caseSensitive = true,
    includeUninstrumentable = false,
  ) {
    return reporting(() =>
      searchFunctions([this], name, { showError, caseSensitive, includeUninstrumentable }),
    );
  }

  /** Runs a snippet before the object's constructors. If those have run, it runs now, and there is no handle. */
  insertInitCallback(snippet: SnippetLike): BPatchSnippetHandle | null {
    if (this.image.memory.hasInitialised?.(this.mapped)) {
      this.image.getProcess().oneTimeCode(snippet);
      return null;
    }
    return this.insertAtEntryOf(snippet, "initialiser", () => this.mapped.symtab.initializers().at(0));
  }

  /** Runs a snippet after the object's destructors, at `exit` or when it is unloaded. */
  insertFiniCallback(snippet: SnippetLike): BPatchSnippetHandle {
    return this.insertAtEntryOf(snippet, "finaliser", () => this.mapped.symtab.finalizers().at(-1));
  }

  /** @internal */
  get wholeModule(): BPatch_module {
    return (this.whole ??= new BPatch_module(this, "whole"));
  }

  /** @internal */
  get isOutsideCLibrary(): boolean {
    const { isExecutable, name, symtab } = this.mapped;
    return isExecutable ? symtab.interpreter !== null : !/^(ld|lib(c|m|pthread|rt|resolv|dl))[.-]/.test(name);
  }

  /** @internal */
  get uniqueString(): string {
    const { symtab } = this.mapped;
    if (symtab.buildId) return symtab.buildId;
    const hash = loadNow<typeof Crypto>("node:crypto").createHash("sha256");
    for (const { address, fileSize } of symtab.segments) hash.update(symtab.bytesAt(address, fileSize));
    return hash.digest("hex");
  }

  /** @internal Asks the debug information, if there is any. Damage there is a warning, and no answer. */
  debug<T>(ask: (info: DebugInfo) => T): T | undefined {
    try {
      const info = this.readsDebugInfo ? debugInfoOf(this.mapped.symtab) : null;
      return info ? ask(info) : undefined;
    } catch (error) {
      if (!(error instanceof FormatError)) throw error;
      if (!this.hasWarned) warn("badFile", `debug information is left unused: ${error.message}`);
      this.hasWarned = true;
      return undefined;
    }
  }

  /** @internal */
  unitModuleAt(address: number): BPatch_module {
    return this.unitModule(this.debug((info) => info.unitAt(address)) ?? null);
  }

  /** @internal By its link-time entry. */
  functionAt(entry: number): BPatch_function {
    const fn = this.functions.get(entry) ?? new BPatch_function(this, entry);
    this.functions.set(entry, fn);
    return fn;
  }

  /** @internal */
  allFunctions(): BPatch_function[] {
    return this.mapped.code.functions().map(({ address }) => this.functionAt(address));
  }

  /** @internal The symbols that could be functions of that name. */
  symbolsNamed(name: string, debugFile: boolean): ElfSymbol[] {
    const { symtab } = this.mapped;
    const options = { debugFile: debugFile && this.readsDebugInfo };
    return [...symtab.findSymbols(name, options), ...symtab.findDemangledSymbols(name, options)].filter(
      isCode,
    );
  }

  /** @internal The function that calling the symbol runs. */
  functionFor(symbol: ElfSymbol): BPatch_function | null {
    const address = Number(symbol.address);
    if (!symbol.defined || !isCode(symbol) || !this.mapped.code.isCode(address)) return null;
    return symbol.type === "ifunc" ? this.implementationOf(address) : this.functionAt(address);
  }

  /** @internal What an ifunc's resolver picks. That may lie in another object, such as the vDSO. */
  implementationOf(resolver: number): BPatch_function | null {
    const known = this.implementations.get(resolver);
    if (known) return known;
    const address = this.image.memory.resolveIndirect(resolver + this.mapped.bias);
    const owner = address === null ? null : this.image.objectAt(address);
    if (address === null || !owner) return null;
    const fn = owner.functionAt(address - owner.mapped.bias);
    const symbols = this.mapped.symtab.symbolsAt(resolver).filter(({ type }) => type === "ifunc");
    fn.addChosenNames(symbols.map(({ name }) => name));
    this.implementations.set(resolver, fn);
    return fn;
  }

  /** @internal The functions that have a name, in any of its forms, that passes the test. */
  functionsMatching(matches: (name: string) => boolean): BPatch_function[] {
    const matchesAnyForm = ({ name }: ElfSymbol) => {
      const forms = demangle(name);
      return forms ? matches(forms.qualified) || matches(forms.plain) : matches(name);
    };
    const symbols = this.mapped.symtab
      .symbols()
      .filter((symbol) => symbol.type === "function" || symbol.type === "ifunc");
    const pretty = symbols.filter(matchesAnyForm);
    const found = pretty.length > 0 ? pretty : symbols.filter(({ name }) => matches(name));
    const whole = found.filter(({ name }) => !/\.cold(\.\d+)?$/.test(name));
    return [...new Set(whole.flatMap((symbol) => this.functionFor(symbol) ?? []))];
  }

  /** @internal */
  callsTo(callee: BPatch_function): BPatch_point[] {
    const { symtab } = this.mapped;
    const names = callee.getMangledNames();
    const mayCall =
      callee.object === this ||
      symtab.relocations().some(({ symbol }) => symbol && names.includes(symbol.name));
    return (mayCall ? this.allFunctions() : []).flatMap((caller) =>
      caller.parsed.graph.calls
        .filter((site) =>
          site.slot === null ? site.target === callee.entry : names.includes(site.importName ?? ""),
        )
        .map(({ address }) => caller.pointAt({ kind: "call", address }))
        .filter((point) => point.getCalledFunction() === callee),
    );
  }

  /** @internal */
  markUnloaded(): void {
    this.isUnloaded = true;
  }

  /** @internal */
  whyGone(): string | undefined {
    if (this.image !== this.image.space.getImage())
      return "was in the program that the process ran before its exec";
    return this.isUnloaded ? `was in ${this.name()}, which has been unloaded` : undefined;
  }

  private unitModule(unit: CompilationUnit | null): BPatch_module {
    const module = this.unitModules.get(unit) ?? new BPatch_module(this, unit ?? "rest");
    this.unitModules.set(unit, module);
    return module;
  }

  private insertAtEntryOf(
    snippet: SnippetLike,
    what: string,
    find: () => bigint | undefined,
  ): BPatchSnippetHandle {
    return reporting(() => {
      const entry = find() ?? fail("unsupported", `${this.name()} has no ${what} for a snippet to go with`);
      const point = this.functionAt(Number(entry)).pointAt({ kind: "entry" });
      return this.image.space.insertSnippet(snippet, point, "callBefore", "lastSnippet");
    });
  }
}
