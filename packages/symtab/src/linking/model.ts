import type { ElfSymbol } from "../symbols/model.js";

export interface DynamicEntry {
  /** A `DT_*` value. */
  readonly tag: number;
  readonly value: bigint;
  /** Where the value is stored. */
  readonly valueAddress: bigint;
}

/** What a relocation does, whatever the instruction set calls it. */
export type RelocationKind =
  | "none"
  | "relative"
  | "irelative"
  | "absolute"
  | "global-data"
  | "jump-slot"
  | "copy"
  | "tls-module"
  | "tls-offset"
  | "tls-thread-offset"
  | "tls-descriptor"
  | "other";

/** A relocation that is applied when the object is loaded. */
export interface Relocation {
  readonly address: bigint;
  /** The `R_*` value. */
  readonly type: number;
  readonly kind: RelocationKind;
  readonly symbol: ElfSymbol | null;
  /** From the entry, or from the relocated word where the format keeps it there. */
  readonly addend: bigint;
}

/** A word that the loader fills with the address of a symbol or with an ifunc's choice. */
export interface GotSlot {
  readonly address: bigint;
  /** Null for an ifunc that has lost its symbol. */
  readonly name: string | null;
  /** `defined` if this object has a definition of its own, which another object may still override. */
  readonly symbol: ElfSymbol | null;
  /** For an IRELATIVE slot, the function that chooses the implementation. */
  readonly resolver: bigint | null;
}

/** A stub that jumps through a slot. */
export interface PltEntry {
  readonly address: bigint;
  readonly size: number;
  readonly slot: GotSlot;
}

/** The words that the loader fills with an address inside this object, sorted by slot. */
export interface PointerTable {
  readonly slots: Float64Array;
  readonly targets: Float64Array;
}
