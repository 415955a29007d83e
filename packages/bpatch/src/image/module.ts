import { basename } from "node:path";
import type { CompilationUnit, LineRow } from "@bpatch/symtab";
import { globalsOf } from "../debug/globals.js";
import {
  BPatch_statement,
  lineRangesIn,
  type SourceLine,
  sourceLinesOf,
  type SourceRange,
} from "../debug/lines.js";
import { type AddressLike, expectInteger, expectString, toAddress } from "../library/arguments.js";
import { missing, reporting } from "../library/errors.js";
import type { BPatch_variableExpr } from "../snippets/variable.js";
import type { BPatch_function } from "./function.js";
import type { BPatch_image } from "./image.js";
import type { BPatch_object } from "./object.js";
import { searchFunctions } from "./search.js";
import {
  type BPatch_language,
  BPatch_sourceObj,
  type BPatch_sourceType,
  languageOf,
} from "./source-object.js";

const DEFAULT_MODULE = "DEFAULT_MODULE";

/** One source file's part of a program, the rest of an object (`DEFAULT_MODULE`), or a whole library. */
export class BPatch_module extends BPatch_sourceObj {
  /** @internal */
  constructor(
    private readonly object: BPatch_object,
    private readonly part: CompilationUnit | "rest" | "whole",
  ) {
    super();
  }

  /** The name of its source file or library, without the folder. */
  getName(): string {
    return basename(this.getFullName());
  }

  getFullName(): string {
    return this.part === "rest"
      ? DEFAULT_MODULE
      : this.part === "whole"
        ? this.object.pathName()
        : this.part.path;
  }

  getObject(): BPatch_object {
    return this.object;
  }

  isSharedLib(): boolean {
    return this.object.isSharedLib();
  }

  libraryName(): string | null {
    return this.isSharedLib() ? this.object.name() : null;
  }

  getAddressWidth(): number {
    return reporting(() => this.object.mapped.symtab.addressSize);
  }

  /** The same text for the same part of the same file, in any process. */
  getUniqueString(): string {
    const file = reporting(() => this.object.uniqueString);
    return this.part === "whole" ? file : `${file} ${this.getFullName()}`;
  }

  /** The start of its first function; 0 if it has none. */
  getBaseAddr(): bigint {
    return this.getProcedures(true).at(0)?.getBaseAddr() ?? 0n;
  }

  /** From the start of its first function to the end of its last. */
  getSize(): number {
    return Number((this.getProcedures(true).at(-1)?.getAddressRange().end ?? 0n) - this.getBaseAddr());
  }

  /** In order of address. */
  getProcedures(includeUninstrumentable = false): BPatch_function[] {
    const functions = reporting(() => this.object.allFunctions().filter(({ entry }) => this.holds(entry)));
    return includeUninstrumentable ? functions : functions.filter((fn) => fn.isInstrumentable());
  }

  /** As `BPatch_image.findFunction`, in this module alone. */
  findFunction(
    name: string | RegExp,
    showError = true,
    caseSensitive = true,
    includeUninstrumentable = false,
    exactOnly = false,
  ): BPatch_function[] {
    const within = (fn: BPatch_function) =>
      this.part === "whole" || (fn.object === this.object && this.holds(fn.entry));
    const options = { showError, caseSensitive, includeUninstrumentable, exactOnly, within };
    return reporting(() => searchFunctions([this.object], name, options));
  }

  findFunctionByMangled(name: string, includeUninstrumentable = false): BPatch_function | null {
    const found = this.findFunction(
      expectString(name, "the name"),
      false,
      true,
      includeUninstrumentable,
      true,
    );
    return (
      found.find((fn) => fn.getMangledNames().includes(name)) ??
      missing(`${this.getName()} has no function with the symbol ${name}`)
    );
  }

  /** The variables that it defines outside functions. */
  getVariables(): BPatch_variableExpr[] {
    return reporting(() => globalsOf(this.object, this.part));
  }

  findVariable(name: string): BPatch_variableExpr | null {
    expectString(name, "the variable's name");
    return (
      this.getVariables().find((variable) => variable.getName() === name) ??
      missing(`${this.getName()} has no variable named ${name}`)
    );
  }

  getSourceLines(address: AddressLike): SourceLine[] {
    const linked = toAddress(address) - this.object.mapped.bias;
    return reporting(() => (this.holds(linked) ? sourceLinesOf(this.object, linked) : []));
  }

  /** The code of a line. With no file, the line is one of the module's own source file. */
  getAddressRanges(file: string | null, line: number): SourceRange[] {
    return this.rangesOf(file, line, true);
  }

  /** Every row of its line table. */
  getStatements(): BPatch_statement[] {
    const rows = reporting(() => this.rows((unit) => unit.lines()));
    return rows.map((row) => new BPatch_statement(this, row, this.object.mapped.bias));
  }

  /** @deprecated Use `getAddressRanges`. */
  getLineToAddr(file: string, line: number, exactMatch?: boolean): bigint[];
  /** @deprecated Use `getAddressRanges`. */
  getLineToAddr(line: number, exactMatch?: boolean): bigint[];
  getLineToAddr(first: string | number, second?: number | boolean, third?: boolean): bigint[] {
    const ranges =
      typeof first === "string"
        ? this.rangesOf(first, second, third ?? true)
        : this.rangesOf(null, first, second !== false);
    return ranges.map(({ start }) => start);
  }

  override getSrcType(): BPatch_sourceType {
    return "sourceModule";
  }

  override getSourceObj(): BPatch_function[] {
    return this.getProcedures(true);
  }

  override getObjParent(): BPatch_image {
    return this.object.image;
  }

  override getLanguage(): BPatch_language {
    return reporting(() => languageOf(this.units()));
  }

  private units(): CompilationUnit[] {
    if (typeof this.part !== "string") return [this.part];
    return (this.part === "whole" && this.object.debug((info) => info.units())) || [];
  }

  private rows(of: (unit: CompilationUnit) => LineRow[]): LineRow[] {
    return this.object.debug(() => this.units().flatMap(of)) ?? [];
  }

  private rangesOf(file: string | null, line: unknown, isExact: boolean): SourceRange[] {
    const wanted = expectInteger(line, "the line");
    const path = file == null ? null : expectString(file, "the file");
    return reporting(() => {
      const rows = this.rows((unit) => unit.findLines(path ?? unit.path, isExact ? wanted : undefined));
      return lineRangesIn(rows, wanted, isExact, this.object.mapped.bias);
    });
  }

  private holds(address: number): boolean {
    return this.part === "whole" || this.object.unitModuleAt(address) === this;
  }
}
