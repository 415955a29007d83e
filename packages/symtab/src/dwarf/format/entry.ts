import type { ByteReader } from "../../bytes/byte-reader.js";
import type { Abbreviation } from "./abbreviations.js";
import { At, Form } from "./constants.js";
import {
  addressIndexForms,
  blockForms,
  constantForms,
  localReferenceForms,
  readBlock,
  readNumber,
  skipValue,
  supplementReferenceForms,
} from "./forms.js";
import type { Unit } from "./unit.js";

/** How many times an entry may defer to another, and how deep entries may nest. */
const MAX_ORIGINS = 16;
const MAX_NESTING = 1024;

/** An attribute, with a cursor at its value. */
export interface Attribute {
  readonly form: number;
  readonly reader: ByteReader;
  readonly implicit?: bigint;
}

/** A debugging information entry. Its attributes are decoded each time that they are asked for. */
export class Entry {
  private knownChildren?: Entry[];
  private knownParent?: Entry | null;

  constructor(
    readonly unit: Unit,
    /** From the start of its unit. */
    readonly offset: number,
    private readonly abbreviation: Abbreviation,
    private readonly attributesOffset: number,
  ) {}

  get tag(): number {
    return this.abbreviation.tag;
  }

  has(name: number): boolean {
    return this.abbreviation.names.includes(name);
  }

  attribute(name: number): Attribute | undefined {
    const { names, forms, constants } = this.abbreviation;
    const index = names.indexOf(name);
    if (index < 0) return undefined;
    const reader = this.unit.reader.fork(this.attributesOffset);
    for (let at = 0; at < index; at++) skipValue(reader, forms[at], this.unit);
    let form = forms[index];
    while (form === Form.indirect) form = reader.uleb();
    return { form, reader, implicit: constants[index] };
  }

  /** A constant, a flag, an offset or an index. Undefined too where the value is an expression or a reference. */
  number(name: number): number | undefined {
    const found = this.attribute(name);
    if (!found || blockForms.has(found.form) || localReferenceForms.has(found.form)) return undefined;
    return found.form === Form.implicitConst
      ? Number(found.implicit)
      : readNumber(found.reader, found.form, this.unit);
  }

  /** An exact constant. A form of fixed size gives it unsigned. */
  integer(name: number): bigint | undefined {
    const found = this.attribute(name);
    if (!found || !constantForms.has(found.form)) return undefined;
    const { form, reader, implicit } = found;
    if (form === Form.sdata || form === Form.udata)
      return form === Form.sdata ? reader.bigSleb() : reader.bigUleb();
    return implicit ?? (form === Form.data8 ? reader.bigU64() : BigInt(readNumber(reader, form, this.unit)));
  }

  flag(name: number): boolean {
    return Boolean(this.number(name));
  }

  string(name: number): string | undefined {
    const found = this.attribute(name);
    return found && this.unit.readString(found.reader, found.form, this.unit);
  }

  /** Undefined too where the value is a distance from another address. */
  address(name: number): number | undefined {
    const found = this.attribute(name);
    if (found?.form === Form.addr) return found.reader.address();
    if (!found || !addressIndexForms.has(found.form)) return undefined;
    return Number(this.unit.indexedAddress(readNumber(found.reader, found.form, this.unit)));
  }

  block(name: number): ByteReader | undefined {
    const found = this.attribute(name);
    return found && (blockForms.has(found.form) || found.form === Form.data16)
      ? readBlock(found.reader, found.form)
      : undefined;
  }

  reference(name: number): Entry | undefined {
    const found = this.attribute(name);
    if (!found) return undefined;
    const { form, reader } = found;
    const { unit } = this;
    if (form === Form.refSig8)
      return unit.file.typeWithSignature(reader.bigU64()) ?? reader.fail("a type unit is missing");
    if (localReferenceForms.has(form)) return unit.entryAt(readNumber(reader, form, unit));
    if (form === Form.refAddr) return unit.file.entryAt(readNumber(reader, form, unit));
    return supplementReferenceForms.has(form)
      ? unit.file.supplement.entryAt(readNumber(reader, form, unit))
      : undefined;
  }

  /** The abstract entry that this is an instance of, or the declaration that it completes. */
  get origin(): Entry | undefined {
    return this.reference(At.abstractOrigin) ?? this.reference(At.specification);
  }

  /** This entry, then its origin, then that one's, and so on. */
  get lineage(): Entry[] {
    const lineage: Entry[] = [this];
    for (let entry = this.origin; entry; entry = entry.origin) {
      if (lineage.push(entry) > MAX_ORIGINS) this.fail("an entry is its own origin");
    }
    return lineage;
  }

  /** The first of its lineage that has the attribute, or else itself. */
  holderOf(name: number): Entry {
    return this.has(name) ? this : (this.lineage.find((entry) => entry.has(name)) ?? this);
  }

  get name(): string | undefined {
    return this.holderOf(At.name).string(At.name);
  }

  get children(): readonly Entry[] {
    if (this.knownChildren) return this.knownChildren;
    const children: Entry[] = [];
    const { unit } = this;
    const reader = unit.reader.fork(this.attributesOffset);
    unit.skipAttributes(reader, this.abbreviation);
    for (
      let child = this.abbreviation.hasChildren && unit.readEntry(reader);
      child;
      child = unit.readEntry(reader)
    ) {
      child.knownParent = this;
      children.push(child);
      child.skipFromAttributes(reader);
    }
    return (this.knownChildren = children);
  }

  childrenTagged(...tags: number[]): Entry[] {
    return this.children.filter((child) => tags.includes(child.tag));
  }

  /** Nothing in the format points up, so it is found by going down from the unit's root. */
  get parent(): Entry | null {
    let entry: Entry | undefined = this.unit.root;
    for (let depth = 0; this.knownParent === undefined && entry && entry !== this; depth++) {
      if (depth > MAX_NESTING) this.fail(`entries nest more than ${MAX_NESTING} deep`);
      entry = lastStartingBy(entry.children, this.offset);
    }
    return (this.knownParent ??= null);
  }

  fail(problem: string): never {
    return this.unit.reader.fail(problem, this.offset);
  }

  private skipFromAttributes(reader: ByteReader): void {
    const { unit, abbreviation } = this;
    const link = abbreviation.hasChildren ? this.attribute(At.sibling) : undefined;
    const sibling = link && localReferenceForms.has(link.form) ? readNumber(link.reader, link.form, unit) : 0;
    if (sibling > this.offset) return void reader.seek(sibling);
    unit.skipAttributes(reader, abbreviation);
    for (let depth = Number(abbreviation.hasChildren); depth > 0 && !reader.atEnd;) {
      const inner = unit.readAbbreviation(reader);
      if (inner) unit.skipAttributes(reader, inner);
      depth += inner ? Number(inner.hasChildren) : -1;
    }
  }
}

export function lastStartingBy<T extends { readonly offset: number }>(
  items: readonly T[],
  offset: number,
): T | undefined {
  let low = 0;
  for (let high = items.length; low < high;) {
    const middle = (low + high) >> 1;
    if (items[middle].offset <= offset) low = middle + 1;
    else high = middle;
  }
  return low > 0 ? items[low - 1] : undefined;
}
