/** Reads an unsigned little-endian word of 4 or 8 bytes. */
export function wordAt(bytes: Uint8Array, offset: number, size: number): bigint {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  return size === 4 ? BigInt(view.getUint32(offset, true)) : view.getBigUint64(offset, true);
}

export const numberAt = (bytes: Uint8Array, offset: number, size: number) =>
  Number(wordAt(bytes, offset, size));
