import type { DwarfFile } from "./file.js";
import { readInitialLength } from "./forms.js";
import type { Span } from "./lists.js";

/** A stretch of code, and the offset of the unit that it was compiled from. */
export interface UnitSpan extends Span {
  readonly unit: number;
}

/** What `.debug_aranges` lists, which is nothing for the units that clang and Go write. */
export function readAddressRanges(file: DwarfFile): UnitSpan[] {
  const spans: UnitSpan[] = [];
  for (const section = file.findSection("aranges")?.fork(0); section && !section.atEnd;) {
    const start = section.position;
    const { length, offsetSize } = readInitialLength(section);
    if (length === 0) break;
    const reader = section.take(length).skip(2);
    const unit = reader.unsigned(offsetSize);
    reader.addressSize = reader.u8();
    const pair = 2 * Math.max(reader.addressSize, 1);
    reader.skip(1).skip((pair - ((reader.position - start) % pair)) % pair);
    while (reader.remaining >= pair) {
      const [address, size] = [reader.address(), reader.address()];
      if (address > 0 && size > 0) spans.push({ start: address, end: address + size, unit });
    }
  }
  return spans;
}
