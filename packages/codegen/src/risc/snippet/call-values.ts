import { builtin, plainType, type Type } from "@bpatch/symtab";
import * as build from "../../snippet/build.js";
import { SnippetError } from "../../snippet/error.js";
import { goValue } from "../../snippet/go-values.js";
import { type CallValues, long, lostReturnAddress } from "../../snippet/site-values.js";
import type { Site } from "../../snippet/site.js";
import type { Expr } from "../../snippet/tree.js";
import { bytesOfSize, categoryOf, quoted } from "../../snippet/typing.js";
import { type CallingConvention, type Part, wordsOf } from "./convention.js";
import type { ProgramRegisters } from "./program-registers.js";

const isScalar = (type: Type) => categoryOf(type) !== "aggregate" && plainType(type).kind !== "array";

export class RiscCallValues implements CallValues {
  constructor(
    private readonly convention: CallingConvention,
    private readonly registers: ProgramRegisters,
  ) {}

  parameter(types: readonly Type[], site: Site): Expr {
    if (site.convention === "go") return goValue(types, this.convention.go, this.registers.expr);
    const cursor = this.convention.cursorFor(site.signature);
    const last = types.length - 1;
    return this.valueIn(types.map((type) => cursor.next(type))[last], types[last]);
  }

  result(type: Type, site: Site): Expr {
    if (site.convention === "go") return goValue([type], this.convention.go, this.registers.expr);
    const parts = this.convention.resultParts(type, site.signature);
    if (parts) return this.valueIn(parts, type);
    const reason = "it is returned in memory, and no register has to say where";
    throw new SnippetError("unsupported", `snippets cannot use a result of ${quoted(type)}: ${reason}`);
  }

  returnAddress(site: Site): Expr {
    const isAtEnd = site.position === "entry" || (site.position === "exit" && !site.returnsByHelper);
    return this.registers.codeAddress(
      isAtEnd ? this.registers.expr(this.registers.link) : this.savedLink(site),
    );
  }

  /** Where the unwind tables say that the link register's first value is. */
  private savedLink({ frameRow, stackHeight, position }: Site): Expr {
    const { expr, link, file } = this.registers;
    if (!frameRow) throw lostReturnAddress();
    const rule = frameRow.registers.get(file.describe(link).dwarf ?? -1) ?? { kind: "same" };
    if (rule.kind === "same" && position !== "after-call") return expr(link);
    if (rule.kind === "register") return build.register(rule.register, builtin.long);
    if (rule.kind !== "offset") throw lostReturnAddress();
    // Some compilers leave the tables as they are through an epilogue, so our own analysis comes first.
    if (stackHeight != null) {
      const offset = stackHeight + rule.offset;
      return offset < 0 ? expr(link) : build.memory(this.aboveStackPointer(offset), builtin.long);
    }
    const { cfa } = frameRow;
    if (cfa.kind !== "register") throw lostReturnAddress();
    const base = build.register(cfa.register, builtin.long);
    return build.memory(build.arithmetic("+", base, long(cfa.offset + rule.offset)), builtin.long);
  }

  private valueIn(parts: readonly Part[], type: Type): Expr {
    const first = parts.at(0);
    if (first?.form === "copy") return build.memory(this.holder(first, builtin.long), type);
    const runs = parts.flatMap((part) => (part.area === "integer" ? wordsOf(part) : part));
    const only = runs.length === 1 ? runs[0] : undefined;
    if (only?.area === "stack" && only.size <= 8 && isScalar(type))
      return build.inWord(this.slotOf(only), type);
    if (only && (only.area === "stack" || isScalar(type))) return this.holder(only, type);
    return build.pieces(
      type,
      runs.map((part) => ({
        offset: part.offset,
        size: part.size,
        value: this.holder(part, bytesOfSize(part.size)),
      })),
    );
  }

  private holder(part: Part, type: Type): Expr {
    const { integers, floats } = this.convention;
    if (part.area === "stack") return build.memory(this.slotOf(part), type);
    return this.registers.expr((part.area === "float" ? floats : integers)[part.index], type);
  }

  private slotOf({ index }: Part): Expr {
    return this.aboveStackPointer(this.convention.stackOffset + 8 * index);
  }

  private aboveStackPointer(offset: number): Expr {
    const { expr, file } = this.registers;
    return build.arithmetic("+", expr(file.stackPointer), long(offset));
  }
}
