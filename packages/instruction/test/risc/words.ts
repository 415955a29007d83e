import type { Table } from "../../src/risc/table.js";
import { randomNumbers } from "../samples.js";

export const bytesOf = (...words: number[]) => new Uint8Array(Uint32Array.from(words).buffer);

export function randomWords(seed: number) {
  const random = randomNumbers(seed);
  return () => (random(0x10000) << 16) | random(0x10000);
}

/** Some words of each form. Fields of all zeros or all ones are often special, so they come up often. */
export function samplesOf(table: Table, count: number): number[] {
  const [word, random] = [randomWords(7), randomNumbers(8)];
  const field = () => 31 << [0, 5, 10, 11, 16, 21][random(6)];
  const free = () => [word(), word(), word() | field(), word() & ~field()][random(4)];
  return table
    .all()
    .flatMap(({ mask, bits }) => Array.from({ length: count }, () => bits | (free() & ~mask)));
}
