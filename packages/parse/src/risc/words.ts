import type { Instruction } from "@bpatch/instruction";
import type { CandidateSink, ReferenceSearch } from "../architecture.js";
import { absolute, int32At } from "../image/fields.js";

export const WORD = 4;

/** An instruction's first word, or the one that follows its prefix. */
export const wordOf = ({ bytes }: Instruction, index = 0): number => int32At(bytes, WORD * index);

/** `width` bits of an instruction, the lowest of which is bit `from`. */
export const bits = (word: number, from: number, width: number): number =>
  (word >>> from) & ((1 << width) - 1);

export const signedBits = (word: number, from: number, width: number): number =>
  (word << (32 - from - width)) >> (32 - width);

/** Whether the bits of an instruction that a mask selects are those of a pattern. */
export const matches = (word: number, mask: number, pattern: number): boolean =>
  ((word ^ pattern) & mask) === 0;

/** Every branch is a word with a field for its distance, so one search serves for all. `targetOf` gives NaN for none. */
export function searchOfWords(targetOf: (word: number, address: number) => number): ReferenceSearch {
  function long(bytes: Uint8Array, address: number, start: number, end: number, sink: CandidateSink): void {
    for (let at = -address & 3; at + WORD <= bytes.length; at += WORD) {
      const target = targetOf(int32At(bytes, at), address + at);
      if (target >= start && target < end) sink(address + at, target);
    }
  }
  return { shortReach: 0, overlap: 8, short() {}, long, absolute };
}
