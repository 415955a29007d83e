import type { AddressLike } from "../../elf/model.js";
import { At, Tag } from "../format/constants.js";
import type { Entry } from "../format/entry.js";
import type { Span } from "../format/lists.js";
import type { Unit } from "../format/unit.js";
import { joinPath } from "../lines/header.js";
import type { AddressRange, CompilationUnit, Language, LineRow } from "../model.js";
import { type Context, covers, languageOf, publishRanges } from "./context.js";
import { SourceFunction } from "./function.js";
import { answersTo, lastPartOf, namesIn, qualifiedNameOf } from "./names.js";
import { SourceVariable } from "./variable.js";

const isVariable = ({ tag }: Entry) => tag === Tag.variable || tag === Tag.constant;

export class SourceUnit implements CompilationUnit {
  private knownFunctions?: SourceFunction[];
  private knownBlocks?: SourceVariable[];
  private readonly globals = new Map<Entry, SourceVariable>();

  constructor(
    readonly context: Context,
    /** As the program has it, which for split DWARF is a skeleton. */
    readonly linked: Unit,
    private readonly findFull: () => Unit,
  ) {}

  /** The unit that has its entries. */
  get full(): Unit {
    return this.findFull();
  }

  get name(): string {
    return this.text(At.name) ?? this.context.linesOf(this.linked).fileNumbered(0) ?? "";
  }

  get path(): string {
    return joinPath(this.text(At.directory) ?? "", this.name);
  }

  get language(): Language {
    return languageOf(this.full);
  }

  get producer(): string {
    return this.text(At.producer) ?? "";
  }

  get version(): number {
    return this.linked.version;
  }

  get spans(): Span[] {
    return this.context.spansOf(this.linked.root);
  }

  get ranges(): readonly AddressRange[] {
    return publishRanges(this.spans);
  }

  lines(): LineRow[] {
    return this.context.linesOf(this.linked).rows();
  }

  linesAt(address: AddressLike): LineRow[] {
    return this.context.linesOf(this.linked).rowsAt(Number(address));
  }

  findLines(file: string, line?: number): LineRow[] {
    return this.context.linesOf(this.linked).find(file, line);
  }

  functions(): SourceFunction[] {
    return (this.knownFunctions ??= this.full
      .entriesTagged(Tag.subprogram)
      .filter((entry) => entry.has(At.lowPc) || entry.has(At.ranges))
      .map((entry) => new SourceFunction(entry, this))
      .filter((fn) => fn.scope.spans.length > 0));
  }

  functionAt(address: number): SourceFunction | null {
    return this.functions().find((fn) => covers(fn.scope.spans, address)) ?? null;
  }

  variables(): SourceVariable[] {
    const named = [...namesIn(this.full).values()]
      .flat()
      .filter(isVariable)
      .map((entry) => this.global(entry));
    const blocks = new Map(this.commonBlocks().map((block) => [block.name, block]));
    return [...named, ...blocks.values()].filter(
      (each) => each.address !== null || each.threadLocalOffset !== null,
    );
  }

  /** Each declaration of one. */
  commonBlocks(): SourceVariable[] {
    const entries = () => (this.language === "fortran" ? this.full.entriesTagged(Tag.commonBlock) : []);
    return (this.knownBlocks ??= entries().map((entry) => this.global(entry)));
  }

  /** What it declares outside functions under that name, definitions first. */
  findVariables(given: string): SourceVariable[] {
    const name = this.language === "fortran" ? given.toLowerCase() : given;
    const entries = (namesIn(this.full).get(lastPartOf(name)) ?? []).filter(
      (entry) => isVariable(entry) && answersTo(entry, name),
    );
    const found = [
      ...entries.map((entry) => this.global(entry)),
      ...this.commonBlocks().filter((block) => block.name === name),
    ];
    return found.sort((a, b) => Number(a.isDeclaration) - Number(b.isDeclaration));
  }

  /** What a name means from within some namespaces and classes, given innermost first. */
  lookUp(name: string, scopes: readonly string[]): SourceVariable | null {
    const found = this.findVariables(name);
    const wanted = [...scopes.map((scope) => `${scope}::${name}`), name];
    const exact = wanted.flatMap((each) => found.filter(({ entry }) => qualifiedNameOf(entry) === each));
    return exact.at(0) ?? found.at(0) ?? null;
  }

  private global(entry: Entry): SourceVariable {
    const variable = this.globals.get(entry) ?? new SourceVariable(entry, this);
    this.globals.set(entry, variable);
    return variable;
  }

  private text(name: number): string | undefined {
    return this.linked.root.string(name) ?? this.full.root.string(name);
  }
}
