import type { MemoryAccess, MemoryAddress, Operand, RegisterUse } from "./instruction.js";

/** What an instruction does, beyond its flow. */
export interface Semantics extends RegisterUse {
  readonly mnemonic: string;
  readonly operands: readonly Operand[];
  readonly memoryAccesses: readonly MemoryAccess[];
  readonly stackChange: number | null;
}

/** An access that happens once, always, and with no hint. */
export function plainAccess(
  address: MemoryAddress,
  size: number,
  isLoad: boolean,
  isStore: boolean,
): MemoryAccess {
  const { base, index, scale, displacement, isPcRelative, segment, addressSize } = address;
  // prettier-ignore
  return {
    base, index, scale, displacement, isPcRelative, segment, addressSize, size, isLoad, isStore,
    indexSize: address.indexSize ?? addressSize, prefetch: null, isNonTemporal: false, isConditional: false,
    repeat: null, gather: null, bitOffset: null,
  };
}
