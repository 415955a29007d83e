import type { AddressLike } from "../../elf/model.js";
import { builtin } from "../../types/builtin.js";
import { compositeOf, functionOf, pointerTo } from "../../types/construct.js";
import type { FunctionType, Type } from "../../types/index.js";
import { findField } from "../../types/members.js";
import { plainType } from "../../types/queries.js";
import { termOf } from "../expressions/decode.js";
import { offsetBy, splitOffset, type Term, unavailable } from "../expressions/terms.js";
import { At } from "../format/constants.js";
import type { Entry } from "../format/entry.js";
import type { AddressRange, Binding, DebugFunction, SourcePosition } from "../model.js";
import { linkageNameOf, qualifiedNameOf, scopesAround } from "./names.js";
import { Inlined, isResult, Scope } from "./scopes.js";
import type { SourceUnit } from "./source-unit.js";
import { Locations, type SourceVariable } from "./variable.js";

/** A subprogram that has code. */
export class SourceFunction implements DebugFunction {
  readonly scope: Scope;
  private knownType?: FunctionType;

  constructor(
    readonly source: Entry,
    readonly unit: SourceUnit,
  ) {
    this.scope = new Scope(source, this);
  }

  get name(): string {
    return this.source.name ?? "";
  }

  get qualifiedName(): string {
    return qualifiedNameOf(this.source) ?? "";
  }

  get linkageName(): string | null {
    return linkageNameOf(this.source);
  }

  /** Compilers list the range that holds it first, before any cold part. */
  get entryAddress(): number {
    return this.scope.spans[0].start;
  }

  get entry(): bigint {
    return BigInt(this.entryAddress);
  }

  get ranges(): readonly AddressRange[] {
    return this.scope.ranges;
  }

  get parameters(): SourceVariable[] {
    return this.scope.parameters;
  }

  get variables(): SourceVariable[] {
    return this.scope.variables;
  }

  get declaration(): SourcePosition | null {
    return this.unit.context.positionOf(this.source, "declaration");
  }

  get type(): FunctionType {
    return (this.knownType ??= this.readType());
  }

  get bodyStart(): bigint {
    const { start, end } = this.scope.spans[0];
    const rows = this.unit.context.linesOf(this.source.unit).rowsWithin(start, end);
    const row = rows.find(({ endsPrologue }) => endsPrologue) ?? rows.find((each) => each.start > start);
    return BigInt(row?.start ?? start);
  }

  lookUp(given: string, at: AddressLike): Binding | null {
    const address = Number(at);
    const name = this.unit.language === "fortran" ? given.toLowerCase() : given;
    const chain = this.scope.chainAt(address);
    // At the entry, the function's own names count first even if it opens with an inlined call.
    for (const scope of address === this.entryAddress && chain.some((each) => each instanceof Inlined)
      ? chain.reverse()
      : chain) {
      const variable = scope.declared.find((each) => each.name === name);
      if (variable) return { variable };
      const object = scope.declared.find((each) => each.name === "this");
      const pointer = object && plainType(object.type);
      if (object && pointer?.kind === "pointer" && findField(pointer.target, name))
        return { variable: object, member: name };
    }
    const around = scopesAround(this.source).flatMap((scope) => qualifiedNameOf(scope) ?? []);
    const variable = this.unit.lookUp(name, around);
    return variable && { variable };
  }

  /**
   * clang gives a register as the frame base, although that holds only between the prologue and the epilogue.
   * The call-frame information relates it to the frame's address, which holds everywhere.
   */
  frameBaseAt(address: number): Term {
    const locations = new Locations(this.unit.context, this.source, At.frameBase);
    const base = termOf(locations.at(address).at(0)?.place);
    if (base.op !== "register" || locations.isList) return base;
    const rows = this.unit.context.symtab.frameAt(this.entryAddress, { debugFile: true })?.rows() ?? [];
    const bytesByOffset = new Map<number, bigint>();
    for (const { cfa, start, end } of rows) {
      if (cfa.kind !== "register" || cfa.register !== base.register) continue;
      bytesByOffset.set(cfa.offset, (bytesByOffset.get(cfa.offset) ?? 0n) + end - start);
    }
    const isUsedThroughout = rows.every(
      ({ cfa }) => cfa.kind === "register" && cfa.register === base.register,
    );
    const isStackPointer = rows[0]?.cfa.kind === "register" && rows[0].cfa.register === base.register;
    if (isStackPointer && !isUsedThroughout) {
      // The stack has been realigned, so the register is all there is to go by.
      const row = rows.find(({ start, end }) => start <= address && address < end);
      const isOutsideBody = row?.cfa.kind === "register" && row.cfa.register === base.register;
      return isOutsideBody || address < this.bodyStart ? unavailable("its frame is not set up here") : base;
    }
    // Pushed arguments deepen the stack only briefly, so the body's depth is the one that most code has.
    const [offset] = [...bytesByOffset].sort((a, b) => Number(b[1] - a[1]) || b[0] - a[0]).at(0) ?? [];
    return offset === undefined ? base : offsetBy({ op: "cfa" }, BigInt(-offset));
  }

  private readType(): FunctionType {
    const declared = this.unit.context.types.functionType(this.source);
    const { language } = this.unit;
    if (language === "fortran")
      return functionOf(
        declared.returns,
        this.parameters.map((each) => this.passedType(each)),
      );
    if (language !== "go") return declared;
    const results = this.scope.declared.filter(({ entry }) => isResult(entry));
    const returns =
      results.length > 1 ? compositeOf("struct", "results", results) : (results.at(0)?.type ?? builtin.void);
    return functionOf(
      returns,
      this.parameters.map(({ type }) => type),
    );
  }

  /** Fortran describes an argument by its value's type, and only its location shows that an address is passed. */
  private passedType(parameter: SourceVariable): Type {
    const place = parameter.locationAt(this.entryAddress).at(0)?.place;
    const isInFrame = place?.kind === "memory" && splitOffset(place.address).term.op === "cfa";
    const isValue =
      place?.kind === "register" || isInFrame || parameter.entry.holderOf(At.artificial).flag(At.artificial);
    return isValue ? parameter.type : { ...pointerTo(parameter.type), kind: "reference" };
  }
}
