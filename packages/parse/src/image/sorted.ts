/** The index of the last element that is at most `value`, or -1. */
export function lastAtOrBelow(sorted: ArrayLike<number>, value: number, length = sorted.length): number {
  let low = 0;
  let high = length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (sorted[middle] <= value) low = middle + 1;
    else high = middle;
  }
  return low - 1;
}

export function hasSorted(sorted: ArrayLike<number>, value: number): boolean {
  const index = lastAtOrBelow(sorted, value);
  return index >= 0 && sorted[index] === value;
}

/** The first element above `value`, or infinity. */
export function firstAbove(sorted: ArrayLike<number>, value: number): number {
  const index = lastAtOrBelow(sorted, value) + 1;
  return index < sorted.length ? sorted[index] : Infinity;
}

/** Each value once, ascending. */
export function sortedSet(values: Iterable<number>): number[] {
  return [...new Set(values)].sort((left, right) => left - right);
}
