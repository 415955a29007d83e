import type { Isa } from "@bpatch/instruction";
import { type BorrowedFrame, CodeBuffer, type FixupKind, frameAt, type FrameRow } from "../emit/index.js";
import type { UnwindColumns } from "./machine.js";
import { MarkField, Span, SPAN_MASK } from "./marks.js";
import type { Patch } from "./patch.js";

/** The aligned word that comes just before a patch's `.eh_frame_hdr`. */
export const UNWIND_TABLE_SIGN = 0x6468_6862_7468_7062n;
const SIGN_SIZE = 8;

// prettier-ignore
const CFA = { advance: 0x40, advance4: 0x04, restore: 0x06, register: 0x09, offset: 0x11, define: 0x12, valueOffset: 0x15, valueExpression: 0x16 };
const OP = {
  address: 0x03,
  signed16: 0x0b,
  signed32: 0x0d,
  and: 0x1a,
  plus: 0x22,
  register: 0x70,
  encodedAddress: 0xf1,
};
const ENCODING = { relative32: 0x1b, omitted: 0xff };
const DISTANCE_BYTES = 5;
/** A loader moves a file by a multiple of this, so the low bits of an address never change. */
const LOAD_ALIGNMENT = 4096;

/** Generated code, as far as unwinding goes. */
interface Described {
  readonly size: number;
  readonly marks: ArrayLike<number>;
  readonly frames: readonly FrameRow[];
  /** The run-time address that marks count from. */
  readonly origin: number;
  /** Its address, if it is in a file. Otherwise it is at the start of the table's own buffer. */
  readonly base?: number;
}

/** A signed LEB128 number of fixed length: the distance from the start of the buffer to the target. */
const distanceFromBase: FixupKind = (code, offset, place, target) => {
  let rest = target - (place - offset);
  for (let at = 0; at < DISTANCE_BYTES; at++, rest = Math.floor(rest / 128)) {
    code.setUint8(offset + at, (rest & 127) | (at + 1 < DISTANCE_BYTES ? 128 : 0));
  }
};

/**
 * Appends call-frame information for the code in a buffer.
 *
 * It does not repeat the function's own rules. Generated code is described as a frame that has interrupted the
 * original instruction that it stands for, as a signal would have, so the unwinder goes on with the function's own
 * tables, exception handlers included. Unwinders tell frames apart by their addresses, hence the odd one.
 */
export class UnwindTable {
  private readonly stackPointer: number;
  /** Offsets count in half words. The frame's address is one below the stack pointer, where no other frame's is. */
  private readonly unit: number;

  constructor(
    private readonly buffer: CodeBuffer,
    private readonly isa: Isa,
    private readonly columns: UnwindColumns,
  ) {
    this.stackPointer = isa.registers.describe(isa.registers.stackPointer).dwarf ?? 0;
    this.unit = isa.addressSize / 2;
  }

  /** Entries for an `.eh_frame` that are right at any load address, to be put at `address`. */
  static forFile(patches: readonly Patch[], address: number): Uint8Array {
    if (patches.length === 0) return new Uint8Array(0);
    const [{ isa, machine }] = patches;
    const table = new UnwindTable(new CodeBuffer(), isa, machine.columns);
    const common = table.common();
    for (const { data } of patches) {
      const { base, marks, frames } = data;
      const code = { size: data.code.length, marks, frames, origin: data.entry + data.bias, base };
      table.description(common, base - address, code);
    }
    return table.buffer.link(address);
  }

  write(marks: readonly number[], origin: number): void {
    const { buffer } = this;
    const code = { size: buffer.offset, marks, frames: buffer.frameRows, origin };
    while (buffer.offset % SIGN_SIZE !== 0) buffer.byte(0);
    buffer.littleEndian(UNWIND_TABLE_SIGN, SIGN_SIZE);
    // With no search table, the unwinder reads the entries that follow.
    buffer.bytes([1, ENCODING.relative32, ENCODING.omitted, ENCODING.omitted]);
    buffer.littleEndian(4, 4);
    this.description(this.common(), 0, code);
    buffer.littleEndian(0, 4);
  }

  private common(): number {
    const { buffer } = this;
    const start = buffer.offset;
    this.entry(() => {
      buffer.littleEndian(0, 4);
      buffer.bytes([1, ...Buffer.from("zRS\0"), 1, this.unit, this.columns.pc, 1, ENCODING.relative32]);
      this.defineFrame(null);
      buffer.bytes([CFA.valueOffset, this.stackPointer, 1]);
    });
    return start;
  }

  /** `start` is where the code is, from the start of the buffer. */
  private description(common: number, start: number, code: Described): void {
    const { buffer } = this;
    this.entry(() => {
      buffer.littleEndian(buffer.offset - common, 4);
      buffer.littleEndian(start - buffer.offset, 4);
      buffer.littleEndian(code.size, 4);
      buffer.byte(0);
      this.rows(code);
    });
  }

  private entry(writeBody: () => void): void {
    const { buffer } = this;
    let length = 0;
    buffer.fixup((code, offset) => code.setUint32(offset, length, true), 0);
    buffer.littleEndian(0, 4);
    const start = buffer.offset;
    writeBody();
    while ((buffer.offset - start) % 4 !== 0) buffer.byte(0);
    length = buffer.offset - start;
  }

  private rows({ size, marks, frames: frameRows, origin, base }: Described): void {
    let [mark, row, location, renewal] = [0, 0, 0, Infinity];
    let frame: BorrowedFrame | null = null;
    for (;;) {
      const nextMark = mark < marks.length ? marks[mark + MarkField.offset] : Infinity;
      const offset = Math.min(nextMark, frameRows[row]?.offset ?? Infinity, renewal);
      if (offset >= size) return;
      this.advance(offset - location);
      location = offset;
      if (offset === nextMark || offset === renewal) {
        if (offset === nextMark) mark += MarkField.size;
        const field = (name: number) => marks[mark - MarkField.size + name];
        const keepsStep = (field(MarkField.tag) & SPAN_MASK) === Span.copied;
        const address = origin + field(MarkField.state) + (keepsStep ? offset - field(MarkField.offset) : 0);
        if (!this.columns.holdsOwnAddress) {
          if (base === undefined) this.resumeAt(address, offset, false);
          else this.resumeFromTable(address);
          renewal = keepsStep ? offset + this.isa.instructionAlignment : Infinity;
        } else if (base === undefined) this.resumeAt(address, offset, keepsStep);
        else {
          this.resumeAtDistance(address, base + offset, keepsStep);
          renewal = keepsStep ? Infinity : offset + LOAD_ALIGNMENT / 2;
        }
      } else {
        for (const { register } of frame?.saved ?? []) this.buffer.bytes([CFA.restore, register]);
        this.defineFrame((frame = frameAt(frameRows, offset)));
        row++;
      }
    }
  }

  private advance(distance: number): void {
    if (distance >= CFA.advance) {
      this.buffer.byte(CFA.advance4);
      this.buffer.littleEndian(distance, 4);
    } else if (distance > 0) {
      this.buffer.byte(CFA.advance | distance);
    }
  }

  /** The original address is fixed, or in a run of copied instructions keeps step with the program counter. */
  private resumeAt(address: number, offset: number, keepsStep: boolean): void {
    const { buffer } = this;
    const pcColumn = this.columns.pc;
    const size = keepsStep ? DISTANCE_BYTES : this.isa.addressSize;
    buffer.bytes([CFA.valueExpression, pcColumn, 1 + size, keepsStep ? OP.register + pcColumn : OP.address]);
    if (keepsStep) buffer.fixup(distanceFromBase, address - offset);
    for (let at = 0, rest = address; at < size; at++, rest = Math.floor(rest / 256)) buffer.byte(rest % 256);
  }

  /** The same with no absolute address. Rounding the program counter down to `from` works for less than a page. */
  private resumeAtDistance(address: number, from: number, keepsStep: boolean): void {
    const { buffer } = this;
    const pcColumn = this.columns.pc;
    const low = from % LOAD_ALIGNMENT;
    const addend = keepsStep ? address - from : -low;
    let length = 1;
    for (let rest = addend; rest < -64 || rest >= 64; rest >>= 7) length++;
    buffer.bytes([CFA.valueExpression, pcColumn, length + (keepsStep ? 1 : 11), OP.register + pcColumn]);
    this.signed(addend);
    if (keepsStep) return;
    buffer.byte(OP.signed16);
    buffer.littleEndian(-LOAD_ALIGNMENT, 2);
    buffer.bytes([OP.and, OP.signed32]);
    buffer.littleEndian(address - from + low, 4);
    buffer.byte(OP.plus);
  }

  /** The same again, by the distance from the table itself. It takes an extension that libgcc knows. */
  private resumeFromTable(address: number): void {
    const { buffer } = this;
    buffer.bytes([CFA.valueExpression, this.columns.pc, 6, OP.encodedAddress, ENCODING.relative32]);
    buffer.fixup((code, offset, place, target) => code.setInt32(offset, target - place, true), address);
    buffer.littleEndian(0, 4);
  }

  private defineFrame(frame: BorrowedFrame | null): void {
    const { buffer } = this;
    buffer.bytes([CFA.define, frame?.base ?? this.stackPointer]);
    this.signed((frame?.distance ?? 0) / this.unit - 1);
    for (const register of this.columns.kept) buffer.bytes([CFA.register, register, register]);
    for (const { register, offset } of frame?.saved ?? []) {
      buffer.bytes([CFA.offset, register]);
      this.signed(offset / this.unit + 1);
    }
  }

  private signed(value: number): void {
    let rest = value;
    for (; rest < -64 || rest >= 64; rest >>= 7) this.buffer.byte(128 | (rest & 127));
    this.buffer.byte(rest & 127);
  }
}
