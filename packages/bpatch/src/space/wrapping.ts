import { builtin, pointerTo } from "@bpatch/symtab";
import type { BPatch_function } from "../image/function.js";
import { BPatch_variableExpr } from "../snippets/variable.js";
import { encodeValue } from "../types/values.js";
import type { BPatch_addressSpace } from "./bpatch-address-space.js";

/** How a wrapper gets at the function that it wraps: see `wrapFunction`. */
export type CloneSymbol = string | BPatch_function | BPatch_variableExpr;

/** What has been done to let a wrapper call the original. */
export interface Clone {
  /** Placeholder functions, which now lead to the original. */
  readonly stubs: readonly BPatch_function[];
  /** Words that now hold its address. */
  readonly pointers: readonly { readonly address: number; readonly before: Uint8Array }[];
}

/** Everything that the program could reach through the symbol: functions, function pointers and unbound imports. */
export function cloneFor(space: BPatch_addressSpace, symbol: CloneSymbol): Clone {
  const image = space.getImage();
  const word = (address: number) => ({
    address,
    before: space.memory.read(address, space.model.pointerSize),
  });
  if (symbol instanceof BPatch_variableExpr)
    return { stubs: [], pointers: [word(Number(symbol.getBaseAddr()))] };
  if (typeof symbol !== "string") return { stubs: [symbol], pointers: [] };

  const stubs = image.functionsNamed(symbol);
  if (stubs.length > 0) return { stubs, pointers: [] };
  const variable = image.globalNamed(symbol);
  if (variable?.getSize() === space.model.pointerSize) return cloneFor(space, variable);
  const slots = space.memory.objects().flatMap(({ symtab, bias }) =>
    symtab
      .relocations()
      .filter((relocation) => relocation.symbol?.name === symbol)
      .map(({ address }) => word(Number(address) + bias)),
  );
  return { stubs: [], pointers: slots };
}

export function pointAt(space: BPatch_addressSpace, { pointers }: Clone, address: number): void {
  const bytes = encodeValue(BigInt(address), pointerTo(builtin.void), space.model);
  for (const { address: start } of pointers) {
    space.memory.write(start, bytes);
    space.lastingWrites.push({ start, end: start + bytes.length });
  }
}
