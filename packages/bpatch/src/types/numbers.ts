import { type DataModel, type ScalarType, wideFormatOf } from "@bpatch/symtab";

/** The bytes that hold a run of bits, and how far the run lies from their least significant bit. */
function span(bitOffset: number, bitSize: number, littleEndian: boolean) {
  const start = Math.floor(bitOffset / 8);
  const end = Math.ceil((bitOffset + bitSize) / 8);
  return { start, end, shift: BigInt(littleEndian ? bitOffset % 8 : 8 * end - bitOffset - bitSize) };
}

function readWhole(bytes: Uint8Array, start: number, end: number, littleEndian: boolean): bigint {
  let value = 0n;
  for (let at = start; at < end; at++)
    value = (value << 8n) | BigInt(bytes[littleEndian ? start + end - 1 - at : at]);
  return value;
}

export function readBits(
  bytes: Uint8Array,
  bitOffset: number,
  bitSize: number,
  littleEndian: boolean,
): bigint {
  const { start, end, shift } = span(bitOffset, bitSize, littleEndian);
  return BigInt.asUintN(bitSize, readWhole(bytes, start, end, littleEndian) >> shift);
}

export function writeBits(
  bytes: Uint8Array,
  bitOffset: number,
  bitSize: number,
  littleEndian: boolean,
  value: bigint,
): void {
  const { start, end, shift } = span(bitOffset, bitSize, littleEndian);
  const mask = BigInt.asUintN(bitSize, -1n) << shift;
  let whole = (readWhole(bytes, start, end, littleEndian) & ~mask) | ((value << shift) & mask);
  for (let at = start; at < end; at++, whole >>= 8n) {
    bytes[littleEndian ? at : start + end - 1 - at] = Number(whole & 0xffn);
  }
}

/** A binary floating-point format. Only x87's stores the leading bit of the significand. */
interface FloatFormat {
  readonly exponentBits: number;
  readonly fractionBits: number;
  readonly storesLeadingBit?: boolean;
}

const binary16: FloatFormat = { exponentBits: 5, fractionBits: 10 };
const bfloat16: FloatFormat = { exponentBits: 8, fractionBits: 7 };
const x87: FloatFormat = { exponentBits: 15, fractionBits: 63, storesLeadingBit: true };
const binary128: FloatFormat = { exponentBits: 15, fractionBits: 112 };

/** Null where the bytes are one or two of the formats that a `DataView` knows. */
function softFormat(type: ScalarType, size: number, model: DataModel): FloatFormat | null {
  if (size === 2) return type.name.includes("bf") ? bfloat16 : binary16;
  if (size <= 8) return null;
  const format = wideFormatOf(type, model);
  return format === "binary128" ? binary128 : format === "x87" ? x87 : null;
}

function fieldsOf({ exponentBits, fractionBits, storesLeadingBit }: FloatFormat) {
  const significandBits = fractionBits + (storesLeadingBit ? 1 : 0);
  const top = 2 ** exponentBits - 1;
  return { significandBits, top, bias: top >> 1, width: significandBits + exponentBits + 1 };
}

/** `value` times two to the `power`, in two steps, so that neither factor overflows alone. */
function scale(value: number, power: number): number {
  return value === 0 ? 0 : value * 2 ** (power >> 1) * 2 ** (power - (power >> 1));
}

function unpack(bits: bigint, format: FloatFormat): number {
  const { significandBits, top, bias, width } = fieldsOf(format);
  const sign = bits >> BigInt(width - 1) ? -1 : 1;
  const exponent = Number((bits >> BigInt(significandBits)) & BigInt(top));
  const fraction = BigInt.asUintN(format.fractionBits, bits);
  if (exponent === top) return fraction === 0n ? sign * Infinity : NaN;
  const significand = exponent === 0 ? fraction : fraction | (1n << BigInt(format.fractionBits));
  return sign * scale(Number(significand) / 2 ** format.fractionBits, Math.max(exponent, 1) - bias);
}

function pack(value: number, format: FloatFormat): bigint {
  const { significandBits, top, bias, width } = fieldsOf(format);
  const one = 1n << BigInt(format.fractionBits);
  const magnitude = Math.abs(value);
  let exponent = top;
  let significand = Number.isNaN(value) ? one | (one >> 1n) : one;
  if (magnitude === 0) [exponent, significand] = [0, 0n];
  else if (magnitude < 2 ** (bias + 1)) {
    let power = Math.floor(Math.log2(magnitude));
    if (scale(magnitude, -power) < 1) power--;
    power = Math.max(power, 1 - bias);
    significand = BigInt(roundToEven(scale(magnitude, format.fractionBits - power)));
    // Rounding can carry into the exponent; a significand with no leading bit is subnormal.
    exponent = power + bias - 1 + Number(significand / one);
    if (significand === 2n * one) significand = one;
  }
  const sign = value < 0 || Object.is(value, -0) ? 1n << BigInt(width - 1) : 0n;
  return sign | (BigInt(exponent) << BigInt(significandBits)) | BigInt.asUintN(significandBits, significand);
}

function roundToEven(value: number): number {
  return value % 1 === 0.5 ? 2 * Math.round(value / 2) : Math.round(value);
}

/** The floating-point number that fills `bytes`, to the nearest double. */
export function readFloat(bytes: Uint8Array, type: ScalarType, model: DataModel): number {
  const { littleEndian } = model;
  const format = softFormat(type, bytes.length, model);
  if (format) return unpack(readBits(bytes, 0, fieldsOf(format).width, littleEndian), format);
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  if (bytes.length === 4) return view.getFloat32(0, littleEndian);
  const high = view.getFloat64(0, littleEndian);
  return bytes.length === 8 ? high : high + view.getFloat64(8, littleEndian);
}

export function writeFloat(bytes: Uint8Array, type: ScalarType, model: DataModel, value: number): void {
  const { littleEndian } = model;
  const format = softFormat(type, bytes.length, model);
  const view = new DataView(bytes.fill(0).buffer, bytes.byteOffset, bytes.length);
  if (format) writeBits(bytes, 0, fieldsOf(format).width, littleEndian, pack(value, format));
  else if (bytes.length === 4) view.setFloat32(0, value, littleEndian);
  else view.setFloat64(0, value, littleEndian);
}
