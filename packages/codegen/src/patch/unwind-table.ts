import type { Isa } from "@bpatch/instruction";
import { type BorrowedFrame, type CodeBuffer, type FixupKind, frameAt } from "../emit/index.js";
import { MarkField, Span, SPAN_MASK } from "./marks.js";

/** The aligned word that comes just before a patch's `.eh_frame_hdr`. */
export const UNWIND_TABLE_SIGN = 0x6468_6862_7468_7062n;
const SIGN_SIZE = 8;

// prettier-ignore
const CFA = { advance: 0x40, advance4: 0x04, restore: 0x06, offset: 0x11, define: 0x12, valueOffset: 0x15, valueExpression: 0x16 };
const OP = { address: 0x03, register: 0x70 };
const ENCODING = { relative32: 0x1b, omitted: 0xff };
/** Offsets count in this unit. It is also how far the frame's address is put below the stack pointer. */
const UNIT = 4;
const DISTANCE_BYTES = 5;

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
  private readonly codeSize: number;

  /** `origin` is the run-time address that marks count from. */
  constructor(
    private readonly buffer: CodeBuffer,
    private readonly isa: Isa,
    private readonly pcColumn: number,
    private readonly origin: number,
  ) {
    this.stackPointer = isa.registers.describe(isa.registers.stackPointer).dwarf ?? 0;
    this.codeSize = buffer.offset;
  }

  write(marks: readonly number[]): void {
    const { buffer } = this;
    while (buffer.offset % SIGN_SIZE !== 0) buffer.byte(0);
    buffer.littleEndian(UNWIND_TABLE_SIGN, SIGN_SIZE);
    // With no search table, the unwinder reads the entries that follow.
    buffer.bytes([1, ENCODING.relative32, ENCODING.omitted, ENCODING.omitted]);
    buffer.littleEndian(4, 4);

    const common = buffer.offset;
    this.entry(() => {
      buffer.littleEndian(0, 4);
      buffer.bytes([1, ...Buffer.from("zRS\0"), 1, UNIT, this.pcColumn, 1, ENCODING.relative32]);
      this.defineFrame(null);
      buffer.bytes([CFA.valueOffset, this.stackPointer, 1]);
    });
    this.entry(() => {
      buffer.littleEndian(buffer.offset - common, 4);
      buffer.littleEndian(-buffer.offset, 4);
      buffer.littleEndian(this.codeSize, 4);
      buffer.byte(0);
      this.rows(marks);
    });
    buffer.littleEndian(0, 4);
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

  private rows(marks: readonly number[]): void {
    const { frameRows } = this.buffer;
    let [mark, row, location] = [0, 0, 0];
    let frame: BorrowedFrame | null = null;
    for (;;) {
      const nextMark = mark < marks.length ? marks[mark + MarkField.offset] : Infinity;
      const offset = Math.min(nextMark, frameRows[row]?.offset ?? Infinity);
      if (offset >= this.codeSize) return;
      this.advance(offset - location);
      location = offset;
      if (offset === nextMark) {
        this.resumeAt(
          this.origin + marks[mark + MarkField.state],
          offset,
          (marks[mark + MarkField.tag] & SPAN_MASK) === Span.copied,
        );
        mark += MarkField.size;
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
    const { buffer, pcColumn } = this;
    const size = keepsStep ? DISTANCE_BYTES : this.isa.addressSize;
    buffer.bytes([CFA.valueExpression, pcColumn, 1 + size, keepsStep ? OP.register + pcColumn : OP.address]);
    if (keepsStep) buffer.fixup(distanceFromBase, address - offset);
    for (let at = 0, rest = address; at < size; at++, rest = Math.floor(rest / 256)) buffer.byte(rest % 256);
  }

  private defineFrame(frame: BorrowedFrame | null): void {
    const { buffer } = this;
    buffer.bytes([CFA.define, frame?.base ?? this.stackPointer]);
    this.signed((frame?.distance ?? 0) / UNIT - 1);
    for (const { register, offset } of frame?.saved ?? []) {
      buffer.bytes([CFA.offset, register]);
      this.signed(offset / UNIT + 1);
    }
  }

  private signed(value: number): void {
    let rest = value;
    for (; rest < -64 || rest >= 64; rest >>= 7) this.buffer.byte(128 | (rest & 127));
    this.buffer.byte(rest & 127);
  }
}
