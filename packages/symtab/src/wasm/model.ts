export type WasmValueType = "i32" | "i64" | "f32" | "f64" | "v128" | "funcref" | "externref" | "exnref";

export interface WasmSignature {
  readonly parameters: readonly WasmValueType[];
  readonly results: readonly WasmValueType[];
}

export interface WasmSection {
  /** One of `WasmSectionId`. */
  readonly id: number;
  /** A custom section's own name, or the standard one: `type`, `code`… */
  readonly name: string;
  /** Where its contents are in the file. A custom section's name is no part of them. */
  readonly offset: number;
  readonly size: number;
}

export type WasmExternalKind = "function" | "table" | "memory" | "global" | "tag";

export interface WasmImport {
  readonly module: string;
  readonly name: string;
  readonly kind: WasmExternalKind;
}

export interface WasmExport {
  readonly name: string;
  readonly kind: WasmExternalKind;
  readonly index: number;
}

interface Entity {
  /** Among those of its kind, where the imported ones come first. */
  readonly index: number;
  /** From the name section, then from its exports or its import. Without any, it is `func7` or `global7`. */
  readonly names: readonly string[];
  readonly import: WasmImport | null;
}

export interface WasmFunction extends Entity {
  readonly signature: WasmSignature;
  /** Where its body starts within the code section, as DWARF counts. An import has none, and 0 here. */
  readonly address: number;
  readonly size: number;
}

/** A constant expression, which is `size` bytes at `offset` in the file. */
export interface WasmConstant {
  readonly offset: number;
  readonly size: number;
  /** The value's bits, if it is a plain number that the file fixes. */
  readonly bits: bigint | null;
}

export interface WasmGlobal extends Entity {
  readonly type: WasmValueType;
  readonly isMutable: boolean;
  /** Null for an import. */
  readonly initial: WasmConstant | null;
}

export interface WasmMemory {
  /** How many bytes it starts with, at least. */
  readonly size: number;
  readonly isShared: boolean;
}

export interface WasmDataSegment {
  /** Null if it is placed only when the module runs. */
  readonly address: number | null;
  readonly bytes: Uint8Array;
}
