import { type CodeBuffer, Label } from "../emit/index.js";

/** The steps of a search that is made in code. */
export interface Search {
  /** Goes to one of the labels unless the value is that of the row. */
  compare(row: number, below: Label, above: Label): void;
  /** Does not fall through. */
  found(row: number): void;
}

/** Writes a binary search of ascending rows. Gives the label, not yet bound, to which it goes if none matches. */
export function emitSearch(buffer: CodeBuffer, count: number, steps: Search): Label {
  const missed = new Label();
  const search = (low: number, high: number) => {
    const middle = (low + high) >> 1;
    const below = low < middle ? new Label() : missed;
    const above = middle + 1 < high ? new Label() : missed;
    steps.compare(middle, below, above);
    steps.found(middle);
    if (below !== missed) {
      buffer.bind(below);
      search(low, middle);
    }
    if (above !== missed) {
      buffer.bind(above);
      search(middle + 1, high);
    }
  };
  search(0, count);
  return missed;
}
