import type { ByteReader } from "../bytes/byte-reader.js";

/** `DW_EH_PE_*` values. */
export const PointerEncoding = { absolute: 0, tableEntry: 0x3b, omitted: 0xff } as const;

const PC_RELATIVE = 0x10;
const DATA_RELATIVE = 0x30;

/** The number as it is stored, before any base is added. */
export function readEncodedValue(reader: ByteReader, encoding: number): number {
  switch (encoding & 0x0f) {
    case 0x0:
      return reader.address();
    case 0x1:
      return reader.uleb();
    case 0x2:
      return reader.u16();
    case 0x3:
      return reader.u32();
    case 0x4:
      return reader.u64();
    case 0x9:
      return reader.sleb();
    case 0xa:
      return reader.i16();
    case 0xb:
      return reader.i32();
    case 0xc:
      return reader.i64();
    default:
      return reader.fail(`pointer encoding 0x${encoding.toString(16)} is unknown`);
  }
}

/** `base` is the address of the reader's position 0. A stored zero is a null pointer in any encoding. */
export function readEncodedPointer(reader: ByteReader, encoding: number, base: number): number {
  const field = base + reader.position;
  const [format, relativeTo] = [encoding & 0x0f, encoding & 0x70];
  // A distance of eight bytes wraps around, whatever its encoding says. gcc's for POWER is unsigned.
  const wraps = relativeTo !== 0 && (format === 0x4 || (format === 0x0 && reader.addressSize === 8));
  const value = wraps ? reader.i64() : readEncodedValue(reader, encoding);
  if (value === 0 || relativeTo === 0) return value;
  if (relativeTo === DATA_RELATIVE) return base + value;
  if (relativeTo !== PC_RELATIVE) reader.fail(`pointer encoding 0x${encoding.toString(16)} is not supported`);
  return reader.addressSize === 4 ? (field + value) >>> 0 : field + value;
}
