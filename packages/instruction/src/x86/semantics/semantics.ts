import type { MemoryAccess, MemoryAddress, Operand, RegisterUse } from "../../instruction.js";
import { reg } from "../registers.js";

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
    indexSize: addressSize, prefetch: null, isNonTemporal: false, isConditional: false,
    repeat: null, gather: null, bitOffset: null,
  };
}

/** What `add`, `sub` or `lea` adds to rsp, when these operands make that a constant. */
export function constantStackChange(
  mnemonic: string,
  [destination, source]: readonly Operand[],
  wordSize: number,
): number | null {
  if (mnemonic !== "add" && mnemonic !== "sub" && mnemonic !== "lea") return null;
  if (destination.kind !== "register" || destination.size !== wordSize) return null;
  if (source.kind === "immediate") return Number(mnemonic === "add" ? source.value : -source.value);
  if (mnemonic !== "lea" || source.kind !== "memory") return null;
  return source.base === reg.rsp && source.index === null && source.addressSize === wordSize
    ? source.displacement
    : null;
}
