import type { Operand } from "../../instruction.js";
import { reg } from "../registers.js";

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
