/** What one machine's `touch_memory` does. */
export interface Listing {
  /** The general registers, by their numbers. */
  readonly registers: readonly string[];
  /** For each instruction that reaches memory: the kind of each access, its address and its size. */
  accesses(isPie: boolean): string[];
}
