import assert from "node:assert/strict";

/** The result of a look-up that has to find something. */
export function found<T>(value: T | null | undefined, what: string): T {
  assert.ok(value != null, `found no ${what}`);
  return value;
}

/** The one item of a list that has to hold exactly one. */
export function only<T>(items: readonly T[], what: string): T {
  assert.equal(items.length, 1, `expected one ${what}, found ${items.length}`);
  return items[0];
}

export function namesOf(items: readonly { getName(): string }[]): string[] {
  return items.map((item) => item.getName());
}

export function times<T>(count: number, make: (index: number) => T): T[] {
  return Array.from({ length: count }, (_, index) => make(index));
}
