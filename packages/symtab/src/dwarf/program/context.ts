import type { RangeTable } from "../../elf/model.js";
import type { Symtab } from "../../symtab.js";
import type { Type } from "../../types/index.js";
import { At } from "../format/constants.js";
import type { Entry } from "../format/entry.js";
import { type Span, spansOf } from "../format/lists.js";
import type { Unit } from "../format/unit.js";
import { LineTable } from "../lines/table.js";
import type { AddressRange, Language, SourcePosition } from "../model.js";
import type { SourceUnit } from "./source-unit.js";
import { TypeReader } from "./types.js";

/** By `DW_LANG_*` value. */
const languages: readonly (readonly [Language, readonly number[]])[] = [
  ["c", [0x01, 0x02, 0x0c, 0x1d, 0x2c, 0x3e]],
  ["c++", [0x04, 0x19, 0x1a, 0x21, 0x2a, 0x2b, 0x3a]],
  ["fortran", [0x07, 0x08, 0x0e, 0x22, 0x23, 0x2d]],
  ["rust", [0x1c]],
  ["go", [0x16]],
  ["assembly", [0x8001, 0x31]],
];

export function languageOf({ root }: Unit): Language {
  const code = root.number(At.language) ?? 0;
  return languages.find(([, codes]) => codes.includes(code))?.[0] ?? "other";
}

export const publishRanges = (spans: readonly Span[]): AddressRange[] =>
  spans.map(({ start, end }) => ({ start: BigInt(start), end: BigInt(end) }));

export const covers = (spans: readonly Span[], address: number): boolean =>
  spans.some(({ start, end }) => start <= address && address < end);

/** What needs a view of the whole file. */
export interface Searches {
  /** The definition of a struct, union or class that is only declared where it is used. */
  definitionOf(qualifiedName: string): Entry | undefined;
  units(): SourceUnit[];
}

/** What every reader of one file's entries shares. */
export class Context {
  readonly types = new TypeReader(this);
  private code?: RangeTable;
  private readonly lineTables = new Map<Unit, LineTable>();

  constructor(
    /** The program, whose sections say where code is even when its debug file is another. */
    readonly symtab: Symtab,
    readonly searches: Searches,
  ) {}

  readonly isCode = (address: number): boolean => {
    const { starts, ends } = (this.code ??= this.symtab.codeRanges());
    return starts.some((start, at) => start <= address && address < ends[at]);
  };

  /** Less what is empty, or belongs to code that the linker dropped. */
  spansOf(entry: Entry): Span[] {
    return spansOf(entry).filter(
      ({ start, end }) => end > start && Number.isSafeInteger(end) && this.isCode(start),
    );
  }

  linesOf(given: Unit): LineTable {
    const unit = given.skeleton ?? given;
    const table = this.lineTables.get(unit) ?? new LineTable(unit, this.isCode);
    this.lineTables.set(unit, table);
    return table;
  }

  typeOf(entry: Entry): Type {
    return this.types.of(entry.holderOf(At.type).reference(At.type));
  }

  positionOf(entry: Entry, kind: "declaration" | "call"): SourcePosition | null {
    const names =
      kind === "call" ? [At.callFile, At.callLine, At.callColumn] : [At.declFile, At.declLine, At.declColumn];
    const [file, line, column] = names.map((name) => entry.holderOf(name).number(name));
    if (line === undefined) return null;
    const path =
      file === undefined ? undefined : this.linesOf(entry.holderOf(names[0]).unit).fileNumbered(file);
    return { file: path ?? "", line, column: column ?? 0 };
  }
}
