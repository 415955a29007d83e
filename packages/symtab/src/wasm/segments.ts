import type { ByteReader } from "../bytes/byte-reader.js";
import { readIndex, readValueType, readVector, refuse } from "./encoding.js";
import type { WasmConstant, WasmDataSegment } from "./model.js";

// prettier-ignore
const Op = {
  end: 0x0b, globalGet: 0x23, i32: 0x41, i64: 0x42, f32: 0x43, f64: 0x44, refNull: 0xd0, refFunc: 0xd2,
  collected: 0xfb, vector: 0xfd,
} as const;
/** Addition, subtraction and multiplication, of 32 and of 64 bits. */
const ARITHMETIC = [0x6a, 0x6b, 0x6c, 0x7c, 0x7d, 0x7e];

/** In each of these, `readFunction` reads the index of a function. */
export function readConstant(reader: ByteReader, readFunction: () => number): WasmConstant {
  const offset = reader.position;
  const values: (bigint | null)[] = [];
  for (let op = reader.u8(); op !== Op.end; op = reader.u8()) {
    let bits: bigint | null = null;
    if (op === Op.i32) bits = BigInt.asUintN(32, reader.bigSleb());
    else if (op === Op.i64) bits = BigInt.asUintN(64, reader.bigSleb());
    else if (op === Op.f32) bits = BigInt(reader.u32());
    else if (op === Op.f64) bits = reader.bigU64();
    else if (op === Op.globalGet || op === Op.refNull) reader.skipLeb();
    else if (op === Op.refFunc) readFunction();
    else if (op === Op.vector) reader.skipLeb().skip(16);
    else if (op === Op.collected) refuse(reader, "garbage collection");
    else if (!ARITHMETIC.includes(op)) reader.fail(`opcode 0x${op.toString(16)} cannot be in a constant`);
    values.push(bits);
  }
  return { offset, size: reader.position - offset, bits: values.length === 1 ? values[0] : null };
}

const Element = { notActive: 1, namesTable: 2, hasExpressions: 4 } as const;

export function skipElementSegment(reader: ByteReader, readFunction: () => number): void {
  const flags = readIndex(reader, 8, "kind of element segment");
  const expression = () => void readConstant(reader, readFunction);
  if (!(flags & Element.notActive)) {
    if (flags & Element.namesTable) reader.skipLeb();
    expression();
  }
  if (flags & (Element.notActive | Element.namesTable)) {
    if (flags & Element.hasExpressions) readValueType(reader);
    else reader.skip(1);
  }
  readVector<unknown>(reader, flags & Element.hasExpressions ? expression : readFunction);
}

export function readDataSegment(reader: ByteReader, readFunction: () => number): WasmDataSegment {
  const kind = (["active", "passive", "names-memory"] as const)[readIndex(reader, 3, "kind of data segment")];
  if (kind === "names-memory" && reader.uleb() !== 0) refuse(reader, "multiple memories");
  const bits = kind === "passive" ? null : readConstant(reader, readFunction).bits;
  return { address: bits === null ? null : Number(bits), bytes: reader.slice(reader.uleb()) };
}
