import type { ByteReader } from "../../bytes/byte-reader.js";
import type { Abbreviation, AbbreviationTable } from "./abbreviations.js";
import { At, Form } from "./constants.js";
import { Entry } from "./entry.js";
import type { DwarfFile } from "./file.js";
import { readInitialLength, readNumber, skipValue, stringIndexForms, type Widths } from "./forms.js";

const UnitType = { type: 2, skeleton: 4, splitCompile: 5, splitType: 6 };

interface Header extends Widths {
  readonly reader: ByteReader;
  readonly abbreviationsOffset: number;
  readonly rootOffset: number;
  /** A type unit's signature, or what pairs a skeleton with its split unit. */
  readonly id?: bigint;
  readonly typeOffset?: number;
}

function readHeader(reader: ByteReader, isTypeSection: boolean): Header {
  const { offsetSize } = readInitialLength(reader);
  const version = reader.u16();
  if (version < 2 || version > 5) reader.fail(`DWARF version ${version} is not supported`);
  const kind = version === 5 ? reader.u8() : isTypeSection ? UnitType.type : 0;
  if (version === 5) reader.addressSize = reader.u8();
  const abbreviationsOffset = reader.unsigned(offsetSize);
  if (version < 5) reader.addressSize = reader.u8();
  if (reader.addressSize !== 4 && reader.addressSize !== 8)
    reader.fail(`an address cannot be ${reader.addressSize} bytes`);
  const isType = kind === UnitType.type || kind === UnitType.splitType;
  const id =
    isType || kind === UnitType.skeleton || kind === UnitType.splitCompile ? reader.bigU64() : undefined;
  const typeOffset = isType ? reader.unsigned(offsetSize) : undefined;
  return { reader, version, offsetSize, abbreviationsOffset, rootOffset: reader.position, id, typeOffset };
}

/** One unit of `.debug_info` or `.debug_types`. Its bytes are read when something in it is first wanted. */
export class Unit implements Widths {
  /** For a split unit, its other half, which is in the program and has its addresses. */
  skeleton?: Unit;
  private knownHeader?: Header;
  private knownAbbreviations?: AbbreviationTable;
  private readonly entries = new Map<number, Entry>();
  private readonly bases = new Map<number, number>();

  constructor(
    readonly file: DwarfFile,
    private readonly section: "info" | "types",
    readonly offset: number,
    private readonly read: () => ByteReader,
  ) {}

  get header(): Header {
    return (this.knownHeader ??= readHeader(this.read(), this.section === "types"));
  }

  /** Its bytes, in which positions count from its start. */
  get reader(): ByteReader {
    return this.header.reader;
  }

  get version(): number {
    return this.header.version;
  }

  get offsetSize(): number {
    return this.header.offsetSize;
  }

  get abbreviations(): AbbreviationTable {
    return (this.knownAbbreviations ??= this.file.abbreviationsAt(this.header.abbreviationsOffset));
  }

  get root(): Entry {
    return this.entryAt(this.header.rootOffset);
  }

  get splitId(): bigint | undefined {
    return this.header.id ?? this.root.integer(At.gnuDwoId);
  }

  /** What the offsets in its lists count from, until a list says otherwise. */
  get baseAddress(): number {
    return (this.skeleton ?? this).root.address(At.lowPc) ?? 0;
  }

  entryAt(offset: number): Entry {
    const entry = this.entries.get(offset) ?? this.readEntry(this.reader.fork(offset));
    return entry ?? this.reader.fail("a reference leads to no entry", offset);
  }

  /** Null at the end of a list of siblings. Leaves the cursor at the entry's attributes. */
  readEntry(reader: ByteReader): Entry | null {
    const offset = reader.position;
    const abbreviation = reader.atEnd ? null : this.readAbbreviation(reader);
    return abbreviation && this.entryFor(offset, abbreviation, reader);
  }

  readAbbreviation(reader: ByteReader): Abbreviation | null {
    const code = reader.uleb();
    return code === 0
      ? null
      : (this.abbreviations.byCode.get(code) ?? reader.fail(`no abbreviation has code ${code}`));
  }

  skipAttributes(reader: ByteReader, { forms }: Abbreviation): void {
    for (const form of forms) skipValue(reader, form, this.header);
  }

  /** Every entry with a tag, at any depth. */
  entriesTagged(tag: number): Entry[] {
    const found: Entry[] = [];
    for (const reader = this.reader.fork(this.header.rootOffset); !reader.atEnd;) {
      const offset = reader.position;
      const abbreviation = this.readAbbreviation(reader);
      if (abbreviation?.tag === tag) found.push(this.entryFor(offset, abbreviation, reader));
      if (abbreviation) this.skipAttributes(reader, abbreviation);
    }
    return found;
  }

  readString(reader: ByteReader, form: number, widths: Widths): string {
    if (form === Form.string) return reader.cString();
    const { file } = this;
    let offset = readNumber(reader, form, widths);
    if (stringIndexForms.has(form)) {
      const table = this.baseOf(At.stringOffsetsBase, this.version === 5 ? 2 * this.offsetSize : 0);
      offset = file.section("str_offsets", table + offset * this.offsetSize).unsigned(this.offsetSize);
    }
    const owner = form === Form.gnuStrpAlt || form === Form.strpSup ? file.supplement : file;
    return owner.section(form === Form.lineStrp ? "line_str" : "str", offset).cString();
  }

  indexedAddress(index: number): bigint {
    const owner = this.skeleton ?? this;
    const table = owner.baseOf(At.addressBase, 0) || owner.baseOf(At.gnuAddressBase, 0);
    return this.sized(owner.file.section("addr", table + index * this.reader.addressSize)).bigAddress();
  }

  /** Where one of its tables starts, as an attribute of its root says. */
  baseOf(name: number, otherwise: number): number {
    const base = this.bases.get(name) ?? this.root.number(name) ?? otherwise;
    this.bases.set(name, base);
    return base;
  }

  /** Gives another section's cursor this unit's size of address. */
  sized(reader: ByteReader): ByteReader {
    reader.addressSize = this.reader.addressSize;
    return reader;
  }

  private entryFor(offset: number, abbreviation: Abbreviation, reader: ByteReader): Entry {
    const entry = this.entries.get(offset) ?? new Entry(this, offset, abbreviation, reader.position);
    this.entries.set(offset, entry);
    return entry;
  }
}
