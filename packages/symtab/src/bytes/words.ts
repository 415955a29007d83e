export function isHostLittleEndian(): boolean {
  return new Uint8Array(Uint16Array.of(1).buffer)[0] === 1;
}

/** Bytes as 32-bit words, which cold code reads much faster from an array than through a `DataView`. */
export function wordsOf(bytes: Uint8Array, littleEndian: boolean): Uint32Array {
  const count = Math.floor(bytes.length / 4);
  const isNative = littleEndian === isHostLittleEndian();
  if (isNative && bytes.byteOffset % 4 === 0) return new Uint32Array(bytes.buffer, bytes.byteOffset, count);
  const words = new Uint32Array(count);
  const copy = Buffer.from(words.buffer);
  copy.set(bytes.subarray(0, copy.length));
  if (!isNative) copy.swap32();
  return words;
}
