/** How code gets at an address. */
export type Route =
  /** The number is right as it stands. */
  | { readonly kind: "fixed" }
  /** It moves with the code, so only its distance is known. */
  | { readonly kind: "relative" }
  /** It is `offset` past what the loader puts in the word at `slot`. The offset of a function is 0. */
  | { readonly kind: "indirect"; readonly slot: number; readonly offset: number };

/** For code in a file. There an address only stands for a place, which the loader may put anywhere. */
export interface Linkage {
  /** Any number may be asked about. Throws a `SnippetError` for a place that cannot be got at. */
  routeTo(address: number): Route;
}

export const FIXED: Route = { kind: "fixed" };
