import { FormatError } from "../bytes/format-error.js";
import type { AddressLike } from "../elf/model.js";
import type { Symtab } from "../symtab.js";
import type { Type } from "../types/index.js";
import { readAddressRanges, type UnitSpan } from "./format/address-ranges.js";
import { At, Tag } from "./format/constants.js";
import type { Entry } from "./format/entry.js";
import { DwarfFile } from "./format/file.js";
import { mentionsAddress, mentionsName } from "./format/mentions.js";
import { SplitUnits } from "./format/split.js";
import type { Unit } from "./format/unit.js";
import type { CompilationUnit, DebugFunction, DebugVariable, InlinedCall, LineRow } from "./model.js";
import { Context } from "./program/context.js";
import { answersTo, classTags, lastPartOf, namesIn, qualifiedNameOf } from "./program/names.js";
import { Inlined } from "./program/scopes.js";
import { SourceUnit } from "./program/source-unit.js";

const keywordTags: Partial<Record<string, readonly number[]>> = {
  struct: [Tag.structure, Tag.class],
  class: [Tag.structure, Tag.class],
  union: [Tag.union],
  enum: [Tag.enumeration],
};

/**
 * A file's DWARF. Addresses are link-time ones. A look-up by address reads one compilation unit, and one by name
 * decodes only the units whose bytes show that they may have it. Damage gives a `FormatError` when it is reached.
 */
export class DebugInfo {
  private readonly file: DwarfFile;
  private readonly context: Context;
  private readonly split: SplitUnits;
  private readonly sourceUnits = new Map<Unit, SourceUnit>();
  private readonly definitions = new Map<string, Entry | undefined>();
  private knownUnits?: SourceUnit[];
  private listedSpans?: UnitSpan[];
  private otherSpans?: UnitSpan[];

  /** @internal */
  constructor(program: Symtab, holder: Symtab) {
    this.file = new DwarfFile(holder);
    this.split = new SplitUnits(program);
    this.context = new Context(program, {
      units: () => this.allSourceUnits(),
      definitionOf: (name) => this.findTypeEntry(name, classTags, true),
    });
  }

  units(): CompilationUnit[] {
    return [...this.allSourceUnits()];
  }

  unitAt(address: AddressLike): CompilationUnit | null {
    return this.sourceUnitAt(Number(address));
  }

  /** The function whose code holds an address. */
  functionAt(address: AddressLike): DebugFunction | null {
    return this.sourceUnitAt(Number(address))?.functionAt(Number(address)) ?? null;
  }

  /** The inlined calls that hold an address, innermost first. */
  inlinedAt(given: AddressLike): InlinedCall[] {
    const address = Number(given);
    const chain = this.sourceUnitAt(address)?.functionAt(address)?.scope.chainAt(address) ?? [];
    return chain.filter((scope) => scope instanceof Inlined);
  }

  /** The row that covers an address, then the empty statement rows that start there. */
  linesAt(address: AddressLike): LineRow[] {
    return this.unitAt(address)?.linesAt(address) ?? [];
  }

  /** The rows of the files whose path ends in `file`; those of `line` only, if it is given. */
  findLines(file: string, line?: number): LineRow[] {
    return this.allSourceUnits().flatMap((unit) => unit.findLines(file, line));
  }

  /** Every inlined copy of the functions with a plain or qualified name. */
  findInlined(name: string): InlinedCall[] {
    const copies = this.unitsMentioning(name).flatMap((unit) =>
      unit.functions().flatMap((fn) => fn.scope.allInlined()),
    );
    return copies.filter((copy) => answersTo(copy.source, name) && this.context.isCode(Number(copy.entry)));
  }

  /** The variables outside functions with a plain or qualified name, definitions before declarations. */
  findVariables(name: string): DebugVariable[] {
    const units = new Set([
      ...this.unitsMentioning(name),
      ...(/[A-Z]/.test(name) ? this.unitsMentioning(name.toLowerCase()) : []),
    ]);
    const found = [...units].flatMap((unit) => unit.findVariables(name));
    const rank = (each: DebugVariable) =>
      each.address !== null || each.threadLocalOffset !== null ? 0 : each.isDeclaration ? 2 : 1;
    return found.sort((a, b) => rank(a) - rank(b));
  }

  /** The variable outside functions that starts at an address. */
  variableAt(given: AddressLike): DebugVariable | null {
    const address = BigInt(given);
    const mentions = mentionsAddress(address);
    for (const unit of this.allSourceUnits()) {
      const found =
        (unit.full !== unit.linked || mentions(unit.linked)) &&
        unit.variables().find((each) => each.address === address);
      if (found) return found;
    }
    return null;
  }

  /** By a plain or qualified name, with or without `struct`, `class`, `union` or `enum`. */
  findType(text: string): Type | undefined {
    const [, keyword, name] = /^(?:(struct|class|union|enum) )?(.*)$/s.exec(text) ?? [];
    const entry = this.findTypeEntry(name, keywordTags[keyword], false);
    return entry && this.context.types.of(entry);
  }

  /** The first enumerator with a plain name. */
  findEnumerator(name: string): { value: bigint; type: Type } | undefined {
    const mentions = mentionsName(this.file, name);
    for (const unit of this.unitsWithTypes()) {
      const entry = mentions(unit)
        ? unit.entriesTagged(Tag.enumerator).find((each) => each.name === name)
        : undefined;
      const type = entry?.parent && this.context.types.of(entry.parent);
      const value =
        type?.kind === "enum" ? type.enumerators.find((each) => each.name === name)?.value : undefined;
      if (type && value !== undefined) return { value, type };
    }
    return undefined;
  }

  private findTypeEntry(
    name: string,
    tags: readonly number[] | undefined,
    isQualified: boolean,
  ): Entry | undefined {
    const key = `${tags?.join()} ${isQualified} ${name}`;
    if (!this.definitions.has(key)) this.definitions.set(key, this.searchType(name, tags, isQualified));
    return this.definitions.get(key);
  }

  private searchType(
    name: string,
    tags: readonly number[] | undefined,
    isQualified: boolean,
  ): Entry | undefined {
    const isType = ({ tag }: Entry) => tags?.includes(tag) ?? (tag !== Tag.variable && tag !== Tag.constant);
    const plain = lastPartOf(name);
    const mentions = mentionsName(this.file, plain);
    let nested: Entry | undefined;
    for (const unit of this.unitsWithTypes()) {
      const entries = (mentions(unit) && namesIn(unit).get(plain)) || [];
      for (const entry of entries.filter((each) => isType(each) && !each.flag(At.declaration))) {
        if (qualifiedNameOf(entry) === name) return entry;
        if (!isQualified && answersTo(entry, name)) nested ??= entry;
      }
    }
    return nested;
  }

  private *unitsWithTypes(): Iterable<Unit> {
    for (const unit of this.file.allUnits) {
      const full = this.split.fullUnit(unit);
      yield* full === unit ? [unit] : full.file.allUnits;
    }
    if (this.file.hasSupplement) yield* this.file.supplement.units;
  }

  private unitsMentioning(name: string): SourceUnit[] {
    const mentions = mentionsName(this.file, lastPartOf(name));
    return this.allSourceUnits().filter((unit) => mentions(unit.full));
  }

  private allSourceUnits(): SourceUnit[] {
    const isSource = ({ root }: Unit) => root.tag === Tag.compileUnit || root.tag === Tag.skeletonUnit;
    return (this.knownUnits ??= this.file.units.filter(isSource).map((unit) => this.sourceUnit(unit)));
  }

  private sourceUnit(unit: Unit): SourceUnit {
    const source =
      this.sourceUnits.get(unit) ?? new SourceUnit(this.context, unit, () => this.split.fullUnit(unit));
    this.sourceUnits.set(unit, source);
    return source;
  }

  private sourceUnitAt(address: number): SourceUnit | null {
    const holds = ({ start, end }: UnitSpan) => start <= address && address < end;
    const listed = (this.listedSpans ??= readAddressRanges(this.file).filter(({ start }) =>
      this.context.isCode(start),
    ));
    const span = listed.find(holds) ?? (this.otherSpans ??= this.spansBeyond(listed)).find(holds);
    return span ? this.sourceUnit(this.file.unitAt(span.unit)) : null;
  }

  private spansBeyond(listed: readonly UnitSpan[]): UnitSpan[] {
    const known = new Set(listed.map(({ unit }) => unit));
    return this.file.units
      .filter((unit) => !known.has(unit.offset))
      .flatMap((unit) => this.context.spansOf(unit.root).map((span) => ({ ...span, unit: unit.offset })));
  }
}

const opened = new WeakMap<Symtab, DebugInfo | null>();

/** A file's debug information: its own, or that of its separate debug file. Null if it has none. */
export function debugInfoOf(symtab: Symtab): DebugInfo | null {
  const known = opened.get(symtab);
  if (known !== undefined) return known;
  const hasEntries = (file: Symtab | null) => file?.findSection(".debug_info") != null;
  const holder = hasEntries(symtab) ? symtab : symtab.debugFile;
  if (holder && hasEntries(holder) && symtab.kind === "relocatable") {
    const origin = { file: symtab.name, structure: ".debug_info" };
    throw new FormatError(
      origin,
      0,
      "the debug information of an object file can be read only once it is linked",
    );
  }
  const info = holder && hasEntries(holder) ? new DebugInfo(symtab, holder) : null;
  opened.set(symtab, info);
  return info;
}
