import type { RangeTable } from "../elf/model.js";
import { isHostLittleEndian } from "./words.js";

/** The index of the last value that is at most `value`, or -1. */
export function lastAtOrBefore(sorted: ArrayLike<number>, value: number): number {
  let low = 0;
  let high = sorted.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (sorted[middle] <= value) low = middle + 1;
    else high = middle;
  }
  return low - 1;
}

/** The row of a table that holds `address`, or -1. */
export function rowContaining(table: RangeTable, address: number): number {
  const row = lastAtOrBefore(table.starts, address);
  return row >= 0 && address < table.ends[row] ? row : -1;
}

/** The indexes of `keys`, in the stable order that sorts them. */
export function sortingOrder(keys: ArrayLike<number>): Uint32Array {
  const count = keys.length;
  const order = new Uint32Array(count);
  let lowest = Infinity;
  let highest = 0;
  let isSorted = true;
  for (let index = 0; index < count; index++) {
    order[index] = index;
    if (keys[index] < lowest) lowest = keys[index];
    if (keys[index] < highest) isSorted = false;
    else highest = keys[index];
  }
  if (isSorted) return order;
  if (highest - lowest >= 2 ** 32) return order.sort((a, b) => keys[a] - keys[b] || a - b);
  // A typed array sorts several times faster with no comparison function, so each key carries its index.
  const packed = new BigUint64Array(count);
  const halves = new Uint32Array(packed.buffer);
  const low = isHostLittleEndian() ? 0 : 1;
  for (let index = 0; index < count; index++) {
    halves[2 * index + low] = index;
    halves[2 * index + 1 - low] = keys[index] - lowest;
  }
  packed.sort();
  for (let index = 0; index < count; index++) order[index] = halves[2 * index + low];
  return order;
}

export function reorder(values: ArrayLike<number>, order: Uint32Array): Float64Array {
  const result = new Float64Array(order.length);
  for (let index = 0; index < order.length; index++) result[index] = values[order[index]];
  return result;
}
