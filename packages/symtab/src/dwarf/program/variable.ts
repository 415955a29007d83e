import type { ByteReader } from "../../bytes/byte-reader.js";
import { SegmentType } from "../../elf/constants.js";
import type { AddressLike } from "../../elf/model.js";
import type { Type } from "../../types/index.js";
import { decodeLocation } from "../expressions/decode.js";
import { constant, type Piece, type Term } from "../expressions/terms.js";
import { At, Tag } from "../format/constants.js";
import type { Entry } from "../format/entry.js";
import { blockForms } from "../format/forms.js";
import { type LocationSpan, readLocationList, type Span } from "../format/lists.js";
import type { AddressRange, DebugVariable, SourcePosition } from "../model.js";
import { commonBlockType } from "./common-blocks.js";
import { type Context, publishRanges } from "./context.js";
import type { SourceFunction } from "./function.js";
import { linkageNameOf, qualifiedNameOf } from "./names.js";
import type { SourceUnit } from "./source-unit.js";
import { threadLocalOffsetBySymbol } from "./thread-locals.js";

/** The location that an attribute gives at an address, as one expression or as a list of them. */
export class Locations {
  private knownList?: LocationSpan[];

  constructor(
    private readonly context: Context,
    private readonly entry: Entry,
    private readonly name: number,
  ) {}

  get isList(): boolean {
    const form = this.entry.attribute(this.name)?.form;
    return form !== undefined && !blockForms.has(form);
  }

  /** At a function's entry, an empty range counts too: it holds for no instruction, but before the first. */
  at(address: number, fn?: SourceFunction, frameBase?: () => Term): Piece[] {
    const attribute = this.entry.attribute(this.name);
    if (!attribute) return [];
    const single = this.entry.block(this.name);
    if (single) return this.decode(single, frameBase);
    const list = (this.knownList ??= readLocationList(this.entry.unit, attribute));
    const covering = list.find(({ start, end }) => start <= address && address < end);
    const span =
      (address === fn?.entryAddress ? list.find(({ start }) => start === address) : undefined) ?? covering;
    return span ? this.decode(span.expression.fork(), frameBase) : [];
  }

  private decode(expression: ByteReader, frameBase?: () => Term): Piece[] {
    const { unit } = this.entry;
    return decodeLocation(expression, {
      referenceSize: unit.version === 2 ? expression.addressSize : unit.offsetSize,
      frameBase,
      indexedAddress: (index) => unit.indexedAddress(index),
      baseType: (offset) => {
        const type = this.context.types.of(unit.entryAt(offset));
        return type.kind === "scalar" ? type : undefined;
      },
    });
  }
}

/** A variable, a parameter, a named constant or a common block. */
export class SourceVariable implements DebugVariable {
  private readonly locations: Locations;
  private knownType?: Type;

  constructor(
    readonly entry: Entry,
    readonly unit: SourceUnit,
    readonly container: SourceFunction | null = null,
    private readonly spans: readonly Span[] | null = null,
  ) {
    this.locations = new Locations(unit.context, entry.holderOf(At.location), At.location);
  }

  get name(): string {
    return this.entry.name ?? "";
  }

  get qualifiedName(): string {
    return qualifiedNameOf(this.entry) ?? "";
  }

  get linkageName(): string | null {
    return linkageNameOf(this.entry);
  }

  get type(): Type {
    const { context } = this.unit;
    return (this.knownType ??=
      this.entry.tag === Tag.commonBlock ? commonBlockType(context, this.name) : context.typeOf(this.entry));
  }

  get declaration(): SourcePosition | null {
    return this.unit.context.positionOf(this.entry, "declaration");
  }

  get isParameter(): boolean {
    return this.entry.tag === Tag.parameter;
  }

  get isExternal(): boolean {
    return this.entry.holderOf(At.external).flag(At.external);
  }

  get isDeclaration(): boolean {
    return this.entry.flag(At.declaration) && !this.entry.has(At.location) && !this.entry.has(At.constValue);
  }

  get scope(): readonly AddressRange[] | null {
    return this.spans && publishRanges(this.spans);
  }

  get hasLocationList(): boolean {
    return this.locations.isList;
  }

  get address(): bigint | null {
    if (this.entry.tag === Tag.commonBlock && !this.entry.has(At.location)) {
      const first = this.entry.childrenTagged(Tag.variable).at(0);
      return first ? new SourceVariable(first, this.unit).address : null;
    }
    const term = this.fixedAddress();
    // A linker leaves 0, or all ones, on what it has dropped.
    return term?.op === "address" && term.address > 0n && Number.isSafeInteger(Number(term.address))
      ? term.address
      : null;
  }

  get threadLocalOffset(): bigint | null {
    const term = this.fixedAddress();
    if (!term) return threadLocalOffsetBySymbol(this);
    if (term.op !== "thread-local" || term.offset.op !== "constant") return null;
    // In split DWARF, gcc gives the variable's address in the block's template.
    const template = this.unit.context.symtab.segments.find(({ type }) => type === SegmentType.tls);
    const start =
      template && this.entry.unit.skeleton && term.offset.bits >= template.address ? template.address : 0n;
    return term.offset.bits - start;
  }

  locationAt(given: AddressLike): Piece[] {
    const address = Number(given);
    const { container } = this;
    const pieces = this.locations.at(
      address,
      container ?? undefined,
      container ? () => container.frameBaseAt(address) : undefined,
    );
    const holder = this.entry.holderOf(At.constValue);
    if (pieces.length > 0 || !holder.has(At.constValue)) return pieces;
    const value = holder.integer(At.constValue);
    if (value !== undefined) return [{ place: { kind: "value", value: constant(value) } }];
    const block = holder.block(At.constValue);
    const bytes = block ? block.slice(block.remaining) : Buffer.from(`${holder.string(At.constValue)}\0`);
    return [{ place: { kind: "bytes", bytes } }];
  }

  private fixedAddress(): Term | undefined {
    const [piece, ...others] = this.hasLocationList ? [] : this.locations.at(0);
    return others.length === 0 && piece?.place.kind === "memory" ? piece.place.address : undefined;
  }
}
