import { type Patch, UnwindTable } from "@bpatch/codegen";
import { SectionType, SegmentType, type Symtab } from "@bpatch/symtab";
import { BPatchError } from "../../../library/errors.js";
import { asBuffer } from "../records.js";
import type { Draft } from "./draft.js";

/** `DW_EH_PE_*` values. */
const Encoding = { format: 0x0f, base: 0x70, pcRelative: 0x10, omitted: 0xff };
const SIZES: Partial<Record<number, number>> = { 0x3: 4, 0x4: 8, 0xb: 4, 0xc: 8 };
/** Version 1, then the encodings of a distance to the frames, a count, and a table of distances from the header. */
const HEADER_START = [1, 0x1b, 0x03, 0x3b];

/** How the entries that share a CIE encode their pointers. */
interface Common {
  readonly isAugmented: boolean;
  code: number;
  handlers: number;
}

/** Rewrites the entries of an `.eh_frame` in place, for another address. */
class FrameMover {
  /** Where each function starts, and where its entry is. */
  readonly index: [code: number, entry: number][] = [];
  private readonly commons = new Map<number, Common>();
  private at = 0;

  constructor(
    private readonly bytes: Buffer,
    private readonly from: number,
    private readonly to: number,
    private readonly wordSize: number,
  ) {}

  /** Gives the size of the entries, with no terminator. */
  move(): number {
    const { bytes } = this;
    for (let start = 0; ;) {
      const length = start + 8 <= bytes.length ? bytes.readUInt32LE(start) : 0;
      if (length === 0) return start;
      const toCommon = bytes.readUInt32LE(start + 4);
      this.at = start + 8;
      if (toCommon === 0) this.commons.set(start, this.common());
      else this.description(start, this.commons.get(start + 4 - toCommon));
      start += 4 + length;
      if (start > bytes.length) throw new RangeError("an entry is cut short");
    }
  }

  private common(): Common {
    const { bytes } = this;
    const end = bytes.indexOf(0, ++this.at);
    const augmentation = bytes.toString("latin1", this.at, end);
    const common = { isAugmented: augmentation.startsWith("z"), code: 0, handlers: Encoding.omitted };
    this.at = end + 1;
    // The two alignments, the return address's column, and the augmentation's length.
    for (let field = 0; field < 4; field++) this.skipNumber();
    for (const letter of common.isAugmented ? augmentation : "") {
      if (letter === "P") this.pointer(bytes[this.at++]);
      else if (letter === "L") common.handlers = bytes[this.at++];
      else if (letter === "R") common.code = bytes[this.at++];
    }
    return common;
  }

  private description(start: number, common: Common | undefined): void {
    if (!common) throw new RangeError("an entry has no CIE");
    const code = this.pointer(common.code);
    const size = this.pointer(common.code & Encoding.format);
    if (code !== 0 && size !== 0) this.index.push([code, this.to + start]);
    if (!common.isAugmented || common.handlers === Encoding.omitted || this.bytes[this.at] === 0) return;
    this.skipNumber();
    this.pointer(common.handlers);
  }

  private pointer(encoding: number): number {
    const { bytes, at } = this;
    const format = encoding & Encoding.format;
    const size = format === 0 ? this.wordSize : SIZES[format];
    if (size === undefined || (encoding & Encoding.base) > Encoding.pcRelative)
      throw new RangeError(`a pointer has the encoding 0x${encoding.toString(16)}`);
    this.at += size;
    const value = size === 4 ? bytes.readInt32LE(at) : Number(bytes.readBigInt64LE(at));
    if (value === 0 || (encoding & Encoding.base) === 0) return size === 4 ? value >>> 0 : value;
    if (size === 4) bytes.writeInt32LE(value + this.from - this.to, at);
    else bytes.writeBigInt64LE(BigInt(value + this.from - this.to), at);
    return this.from + at + value;
  }

  private skipNumber(): void {
    while (this.bytes[this.at++] >= 0x80);
  }
}

/** With no section header, the search table tells where the entries are and which is last. */
function originalFrames(symtab: Symtab): { address: number; size: number } {
  const section = symtab.findSection(".eh_frame");
  if (section) return { address: Number(section.address), size: section.size };
  const segment = symtab.findSegment(SegmentType.ehFrameHeader);
  if (!segment?.fileSize) return { address: 0, size: 0 };
  const [base, table] = [
    Number(segment.address),
    asBuffer(symtab.bytesAt(segment.address, segment.fileSize)),
  ];
  if (HEADER_START.some((byte, at) => table[at] !== byte))
    throw new RangeError("the search table is unusual");
  const address = base + 4 + table.readInt32LE(4);
  let last = address;
  for (let row = 0; row < table.readUInt32LE(8); row++)
    last = Math.max(last, base + table.readInt32LE(16 + 8 * row));
  return { address, size: last + 4 + asBuffer(symtab.bytesAt(last, 4)).readUInt32LE() - address };
}

function searchTable(address: number, frames: number, index: FrameMover["index"]): Uint8Array {
  const rows = index
    .sort(([left], [right]) => left - right)
    .flatMap((row) => row.map((each) => each - address));
  const words = Int32Array.from([frames - address - 4, index.length].concat(rows));
  return Buffer.concat([Uint8Array.from(HEADER_START), new Uint8Array(words.buffer)]);
}

/** Debuggers read just one `.eh_frame`, so a new one holds the file's own entries, and then those of generated code. */
export function describeFrames(draft: Draft, patches: readonly Patch[]): void {
  const { symtab, zone } = draft;
  if (patches.length === 0) return;
  const address = draft.nextTable;
  try {
    const old = originalFrames(symtab);
    const own = Buffer.from(symtab.bytesAt(old.address, old.size));
    const mover = new FrameMover(own, old.address, address, zone.wordSize);
    const size = mover.move();
    const added = asBuffer(UnwindTable.forFile(patches, zone.object.bias + address + size));
    const indexer = new FrameMover(added, address + size, address + size, zone.wordSize);
    indexer.move();

    const named = (name: string) => {
      draft.retireSection(name);
      return { name, type: SectionType.progbits };
    };
    draft.addTable(Buffer.concat([own.subarray(0, size), added, new Uint8Array(4)]), named(".eh_frame"));
    const table = searchTable(draft.nextTable, address, mover.index.concat(indexer.index));
    draft.pointSegment(
      SegmentType.ehFrameHeader,
      draft.addTable(table, named(".eh_frame_hdr")),
      table.length,
    );
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
    throw new BPatchError(
      "badFile",
      `the unwind tables of ${zone.object.name} cannot be moved: ${error.message}`,
    );
  }
}
