function editDistance(a: string, b: string): number {
  let row = Array.from({ length: b.length + 1 }, (_, at) => at);
  let before = row;
  for (let i = 0; i < a.length; i++) {
    const next = [i + 1];
    for (let j = 0; j < b.length; j++) {
      const isSwap = i > 0 && j > 0 && a[i] === b[j - 1] && a[i - 1] === b[j];
      next.push(
        Math.min(
          next[j] + 1,
          row[j + 1] + 1,
          row[j] + Number(a[i] !== b[j]),
          isSwap ? before[j - 1] + 1 : Infinity,
        ),
      );
    }
    [before, row] = [row, next];
  }
  return row[b.length];
}

/** The candidate that a name is most likely a slip for. */
export function closest(candidates: Iterable<string>, wanted: string): string | undefined {
  let [best, limit]: [string | undefined, number] = [undefined, Math.min(2, Math.floor(wanted.length / 3))];
  for (const name of candidates) {
    const distance = Math.abs(name.length - wanted.length) <= limit ? editDistance(name, wanted) : Infinity;
    if (distance <= limit) [best, limit] = [name, distance - 1];
  }
  return best;
}
