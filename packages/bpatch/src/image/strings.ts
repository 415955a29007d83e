import { plainType } from "@bpatch/symtab";
import { type AddressLike, toAddress } from "../library/arguments.js";
import { BPatch_variableExpr } from "../snippets/variable.js";
import type { AddressSpace } from "../space/address-space.js";

function startOf(what: AddressLike | BPatch_variableExpr): number {
  if (!(what instanceof BPatch_variableExpr)) return toAddress(what);
  return toAddress(plainType(what.expr.type).kind === "pointer" ? what.readValue() : what.getBaseAddr());
}

/** Reads a page at a time, so as not to run past the end of the string's mapping. A limit of 0 is none. */
export function readString(
  memory: AddressSpace,
  what: AddressLike | BPatch_variableExpr,
  limit: number,
): string {
  const start = startOf(what);
  const end = limit > 0 ? start + limit : Infinity;
  const parts: Uint8Array[] = [];
  for (let address = start; address < end;) {
    const part = memory.read(address, Math.min(memory.pageSize - (address % memory.pageSize), end - address));
    const length = part.indexOf(0);
    parts.push(length < 0 ? part : part.subarray(0, length));
    address = length < 0 ? address + part.length : end;
  }
  return Buffer.concat(parts).toString();
}
