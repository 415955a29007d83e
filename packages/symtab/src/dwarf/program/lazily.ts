/** `known`, with further properties that are each computed when they are first read. */
export function lazily<const Known extends object, Later extends object>(
  known: Known,
  later: { readonly [Key in keyof Later]: () => Later[Key] },
): Known & Readonly<Later> {
  for (const [key, compute] of Object.entries<() => unknown>(later)) {
    const get = () => {
      const value = compute();
      Object.defineProperty(known, key, { value, enumerable: true });
      return value;
    };
    Object.defineProperty(known, key, { get, enumerable: true, configurable: true });
  }
  return known as Known & Later;
}
