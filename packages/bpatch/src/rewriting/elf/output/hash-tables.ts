const BLOOM_SHIFT = 6;

export function systemVHash(name: Uint8Array): number {
  let hash = 0;
  for (const byte of name) {
    hash = (hash << 4) + byte;
    hash = (hash ^ ((hash & 0xf0000000) >>> 24)) & 0x0fffffff;
  }
  return hash;
}

export const gnuHash = (name: Uint8Array): number =>
  name.reduce((hash, byte) => (hash * 33 + byte) >>> 0, 5381);

export const bucketsFor = (symbols: number): number => (symbols >> 1) | 1;

/** `.hash`, for the names of all of the symbols. */
export function systemVTable(names: readonly Uint8Array[]): Uint8Array {
  const buckets = bucketsFor(names.length);
  const words = new Uint32Array(2 + buckets + names.length);
  words.set([buckets, names.length]);
  for (let symbol = 1; symbol < names.length; symbol++) {
    const head = 2 + (systemVHash(names[symbol]) % buckets);
    words[2 + buckets + symbol] = words[head];
    words[head] = symbol;
  }
  return new Uint8Array(words.buffer);
}

/** `.gnu.hash`, for the symbols from `first` on, whose hashes are in the order of their buckets. */
export function gnuTable(first: number, hashes: readonly number[], wordSize: number): Uint8Array {
  const buckets = bucketsFor(hashes.length);
  const [bloomWords, bits] = [2 ** Math.ceil(Math.log2(1 + (2 * hashes.length) / wordSize)), 8 * wordSize];
  const bloom = new Uint8Array(bloomWords * wordSize);
  const words = new Uint32Array(buckets + hashes.length);
  hashes.forEach((hash, row) => {
    const word = (Math.floor(hash / bits) % bloomWords) * wordSize;
    for (const bit of [hash % bits, (hash >>> BLOOM_SHIFT) % bits])
      bloom[word + (bit >> 3)] |= 1 << (bit & 7);
    words[hash % buckets] ||= first + row;
    const endsChain = hashes[row + 1] % buckets !== hash % buckets;
    words[buckets + row] = (hash & ~1) | Number(endsChain);
  });
  const header = Uint32Array.of(buckets, first, bloomWords, BLOOM_SHIFT);
  return Buffer.concat([header, bloom, words].map(({ buffer }) => new Uint8Array(buffer)));
}
