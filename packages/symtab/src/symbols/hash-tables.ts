import { DynamicTag } from "../elf/constants.js";
import type { ElfFile } from "../elf/elf-file.js";
import type { DynamicSection } from "../linking/dynamic.js";

/** The loader's index of the dynamic symbols. */
export interface HashTable {
  /** The indexes of the symbols that may have this name. */
  candidates(name: string): number[];
  /** No header gives the length of `.dynsym`, but the index implies it. */
  symbolCount(): number;
}

type WordReader = (index: number) => number;

function gnuTable(word: WordReader, addressSize: number): HashTable {
  const [bucketCount, firstHashed, filterSize] = [word(0), word(1), word(2)];
  const buckets = 4 + (filterSize * addressSize) / 4;
  const hashOf = (symbol: number) => word(buckets + bucketCount + symbol - firstHashed);
  return {
    candidates(name) {
      const hash = Buffer.from(name).reduce((sum, byte) => (Math.imul(sum, 33) + byte) >>> 0, 5381);
      const found: number[] = [];
      let symbol = bucketCount > 0 ? word(buckets + (hash % bucketCount)) : 0;
      if (symbol === 0) return found;
      // The lowest bit of a stored hash marks the end of its chain.
      do if (hashOf(symbol) >>> 1 === hash >>> 1) found.push(symbol);
      while ((hashOf(symbol++) & 1) === 0);
      return found;
    },
    symbolCount() {
      let last = 0;
      for (let bucket = 0; bucket < bucketCount; bucket++) last = Math.max(last, word(buckets + bucket));
      if (last === 0) return firstHashed;
      while ((hashOf(last) & 1) === 0) last++;
      return last + 1;
    },
  };
}

function systemVTable(word: WordReader): HashTable {
  const [bucketCount, symbolCount] = [word(0), word(1)];
  return {
    candidates(name) {
      const hash = Buffer.from(name).reduce((sum, byte) => {
        const mixed = (sum << 4) + byte;
        return (mixed ^ ((mixed >>> 24) & 0xf0)) & 0x0fffffff;
      }, 0);
      const found = new Set<number>();
      let symbol = bucketCount > 0 ? word(2 + (hash % bucketCount)) : 0;
      for (; symbol !== 0 && !found.has(symbol); symbol = word(2 + bucketCount + symbol)) found.add(symbol);
      return [...found];
    },
    symbolCount: () => symbolCount,
  };
}

export function hashTableOf(file: ElfFile, dynamic: DynamicSection): HashTable | null {
  const wordsAt = (start: number) => (index: number) =>
    file.readerAt(start + 4 * index, 4, "symbol hash table").u32();
  const gnu = dynamic.value(DynamicTag.gnuHash);
  if (gnu !== null) return gnuTable(wordsAt(gnu), file.addressSize);
  const systemV = dynamic.value(DynamicTag.hash);
  return systemV === null ? null : systemVTable(wordsAt(systemV));
}
