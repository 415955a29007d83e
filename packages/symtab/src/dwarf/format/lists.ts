import type { ByteReader } from "../../bytes/byte-reader.js";
import { At, Form } from "./constants.js";
import type { Attribute, Entry } from "./entry.js";
import { readNumber } from "./forms.js";
import type { Unit } from "./unit.js";

export interface Span {
  readonly start: number;
  readonly end: number;
}

export interface LocationSpan extends Span {
  readonly expression: ByteReader;
}

/** `DW_LLE_*` values. Those of `DW_RLE_*` are the same up to `offsetPair`, and lack `anywhere`. */
// prettier-ignore
const Kind = {
  end: 0, baseIndex: 1, indexes: 2, indexAndLength: 3, offsetPair: 4, anywhere: 5, base: 6, addresses: 7,
  addressAndLength: 8, gnuViews: 9,
};

type Visit = (start: number, end: number) => void;

function readPairs(reader: ByteReader, unit: Unit, visit: Visit): void {
  const largest = 2 ** (8 * reader.addressSize) - 1;
  for (let base = unit.baseAddress; ;) {
    const [start, end] = [reader.address(), reader.address()];
    if (start === 0 && end === 0) return;
    if (start === largest && end !== largest) base = end;
    else visit(base + start, base + end);
  }
}

function readKinds(reader: ByteReader, unit: Unit, isRanges: boolean, visit: Visit): void {
  const indexed = () => Number(unit.indexedAddress(reader.uleb()));
  const isGnuSplit = unit.version < 5;
  const withLength = (start: number) => visit(start, start + (isGnuSplit ? reader.u32() : reader.uleb()));
  for (let base = unit.baseAddress; ;) {
    const byte = reader.u8();
    const kind = isRanges && byte >= Kind.anywhere ? byte + 1 : byte;
    if (kind === Kind.end) return;
    else if (kind === Kind.baseIndex) base = indexed();
    else if (kind === Kind.base) base = reader.address();
    else if (kind === Kind.indexes) visit(indexed(), indexed());
    else if (kind === Kind.indexAndLength) withLength(indexed());
    else if (kind === Kind.offsetPair) visit(base + reader.uleb(), base + reader.uleb());
    else if (kind === Kind.anywhere) visit(0, Infinity);
    else if (kind === Kind.addresses) visit(reader.address(), reader.address());
    else if (kind === Kind.addressAndLength) withLength(reader.address());
    else if (kind === Kind.gnuViews) reader.skipLeb().skipLeb();
    else reader.fail(`unknown kind of list entry ${byte}`);
  }
}

function openList(unit: Unit, { form, reader }: Attribute, section: string, baseName: number): ByteReader {
  const value = readNumber(reader, form, unit);
  if (form !== Form.rnglistx && form !== Form.loclistx) return unit.sized(unit.file.section(section, value));
  const base = unit.baseOf(baseName, unit.offsetSize === 4 ? 12 : 20);
  const offset = unit.file.section(section, base + value * unit.offsetSize).unsigned(unit.offsetSize);
  return unit.sized(unit.file.section(section, base + offset));
}

/** The code of an entry, in the order listed. Empty ranges are kept. */
export function spansOf(entry: Entry): Span[] {
  const { unit } = entry;
  const list = entry.attribute(At.ranges);
  if (!list) {
    const start = entry.address(At.lowPc);
    if (start === undefined || !entry.has(At.highPc)) return [];
    return [{ start, end: entry.address(At.highPc) ?? start + (entry.number(At.highPc) ?? 0) }];
  }
  const spans: Span[] = [];
  const visit: Visit = (start, end) => spans.push({ start, end });
  if (unit.version === 5) readKinds(openList(unit, list, "rnglists", At.rangeListsBase), unit, true, visit);
  else {
    const offset =
      readNumber(list.reader, list.form, unit) + (unit.skeleton?.baseOf(At.gnuRangesBase, 0) ?? 0);
    readPairs(unit.sized((unit.skeleton ?? unit).file.section("ranges", offset)), unit, visit);
  }
  return spans;
}

/** The entries of the location list that an attribute refers to. */
export function readLocationList(unit: Unit, attribute: Attribute): LocationSpan[] {
  const isStandard = unit.version === 5;
  const reader = openList(unit, attribute, isStandard ? "loclists" : "loc", At.locationListsBase);
  const spans: LocationSpan[] = [];
  const visit: Visit = (start, end) =>
    spans.push({ start, end, expression: reader.take(isStandard ? reader.uleb() : reader.u16()) });
  if (isStandard || unit.skeleton) readKinds(reader, unit, false, visit);
  else readPairs(reader, unit, visit);
  return spans;
}
