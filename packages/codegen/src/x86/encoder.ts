import type { CodeBuffer, FixupKind, Label, Target } from "../emit/index.js";

/** A register's number in the encoding: `reg.rax` to `reg.r15`, or n for `xmm<n>`. */
export type RegisterCode = number;

/** `[segment: base + index * scale + displacement]`, or `[rip + ...]` that comes to `pcRelative`. */
export interface Memory {
  readonly base?: RegisterCode;
  readonly index?: RegisterCode;
  readonly scale?: number;
  readonly displacement?: number;
  readonly segment?: "fs" | "gs";
  readonly pcRelative?: Target;
  /** IA-32 only: the whole address, which has the encoding that x86-64 gave to `pcRelative`. */
  readonly absolute?: Target;
  /** Adds the distance between two places, modulo 2^32, for a base that holds the first. */
  readonly span?: { readonly from: Label; readonly to: Target };
}

export type RegisterOrMemory = RegisterCode | Memory;

/** What comes before an instruction's ModRM byte, and how many bytes come after its operand. */
export interface Form {
  /** Up to three bytes, the first in the highest: `0x0f10`. */
  readonly opcode: number;
  /** The operands' size in bytes: 2 adds the operand-size prefix, and 8 adds REX.W. */
  readonly size?: number;
  readonly prefix?: number;
  /** The r/m operand is a byte although `size` says otherwise, as in `movzx`. */
  readonly byteSource?: boolean;
  readonly immediateSize?: number;
}

export const fitsInt8 = (value: number | bigint): boolean => value >= -0x80 && value < 0x80;
export const fitsInt32 = (value: number | bigint): boolean => value >= -0x8000_0000 && value < 0x8000_0000;

function tooFar(place: number, target: number): RangeError {
  return new RangeError(`0x${target.toString(16)} is out of reach from 0x${place.toString(16)}`);
}

/** A distance from the end of a four-byte field. */
export const rel32: FixupKind = (code, offset, place, target) => {
  if (!fitsInt32(target - place - 4)) throw tooFar(place, target);
  code.setInt32(offset, target - place - 4, true);
};

/** A distance from the end of a one-byte field. */
export const rel8: FixupKind = (code, offset, place, target) => {
  if (!fitsInt8(target - place - 1)) throw tooFar(place, target);
  code.setInt8(offset, target - place - 1);
};

/** The same in an address space of 32 bits, where a distance wraps around. */
export const wrappingRel32: FixupKind = (code, offset, place, target) => {
  code.setUint32(offset, target - place - 4, true);
};

export const absolute32: FixupKind = (code, offset, _place, target) => {
  code.setUint32(offset, target, true);
};

const distanceFrom =
  (label: Label): FixupKind =>
  (code, offset, place, target) =>
    code.setUint32(offset, target - (place - offset + label.offset), true);

export const absolute64: FixupKind = (code, offset, _place, target) => {
  code.setBigUint64(offset, BigInt(target), true);
};

/** Bits 1 and 0 of a REX byte: the high bits of the index, and of the base or register. */
export function extensionBits(operand: RegisterOrMemory): number {
  if (typeof operand === "number") return operand >> 3;
  return (((operand.index ?? 0) >> 3) << 1) | ((operand.base ?? 0) >> 3);
}

/** Writes an instruction up to its immediate. `field` is a register, or the digit that extends the opcode. */
export function encode(buffer: CodeBuffer, form: Form, field: number, operand: RegisterOrMemory): void {
  const { opcode, size } = form;
  if (typeof operand !== "number" && operand.segment) buffer.byte(operand.segment === "fs" ? 0x64 : 0x65);
  if (size === 2) buffer.byte(0x66);
  if (form.prefix) buffer.byte(form.prefix);

  const rex = (size === 8 ? 8 : 0) | ((field >> 3) << 2) | extensionBits(operand);
  // With no REX byte, byte registers 4 to 7 are ah to bh.
  const hasByteRegister =
    (size === 1 && field >= 4) ||
    ((size === 1 || form.byteSource) && typeof operand === "number" && operand >= 4);
  if (rex || hasByteRegister) buffer.byte(0x40 | rex);

  if (opcode > 0xffff) buffer.byte(opcode >> 16);
  if (opcode > 0xff) buffer.byte(opcode >> 8);
  buffer.byte(opcode);
  encodeOperand(buffer, field, operand, form.immediateSize ?? 0);
}

const USES_SIB = 4;
const NO_INDEX = 4;
const NO_BASE = 5;

/** Writes ModRM, SIB and displacement. EVEX counts a one-byte displacement in units of `unit` bytes. */
export function encodeOperand(
  buffer: CodeBuffer,
  field: number,
  operand: RegisterOrMemory,
  immediateSize: number,
  unit = 1,
): void {
  const middle = (field & 7) << 3;
  if (typeof operand === "number") return buffer.byte(0xc0 | middle | (operand & 7));

  const { base, index, scale = 1, displacement = 0, pcRelative, absolute, span } = operand;
  if (pcRelative !== undefined || absolute !== undefined) {
    buffer.byte(middle | NO_BASE);
    if (pcRelative !== undefined) buffer.fixup(rel32, pcRelative, displacement - immediateSize);
    else if (absolute !== undefined) buffer.fixup(absolute32, absolute, displacement);
    return buffer.littleEndian(0, 4);
  }
  if (!fitsInt32(displacement)) throw new RangeError(`the displacement ${displacement} needs over 32 bits`);
  if (index === NO_INDEX) throw new RangeError("rsp cannot be an index");

  const scaledIndex = ((31 - Math.clz32(scale)) << 6) | (((index ?? NO_INDEX) & 7) << 3);
  if (base === undefined) {
    buffer.byte(middle | USES_SIB);
    buffer.byte(scaledIndex | NO_BASE);
    return buffer.littleEndian(displacement, 4);
  }
  const isShort = displacement % unit === 0 && fitsInt8(displacement / unit);
  const mode = span ? 0x80 : displacement === 0 && (base & 7) !== NO_BASE ? 0 : isShort ? 0x40 : 0x80;
  const needsSib = index !== undefined || (base & 7) === USES_SIB;
  buffer.byte(mode | middle | (needsSib ? USES_SIB : base & 7));
  if (needsSib) buffer.byte(scaledIndex | (base & 7));
  if (mode === 0x40) buffer.byte(displacement / unit);
  if (span) buffer.fixup(distanceFrom(span.from), span.to, displacement);
  if (mode === 0x80) buffer.littleEndian(displacement, 4);
}
