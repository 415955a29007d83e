import type { ParsedFunction } from "@bpatch/parse";
import type { Listing } from "./listing.js";

/** What a function's returns take off the stack besides the return address. Null if it has none. */
function poppedBy({ graph, codeObject }: ParsedFunction): number | null {
  for (let block = 0; block < graph.blockCount; block++) {
    if (graph.ending(block) !== "return") continue;
    const change = [...graph.instructions(block)].at(-1)?.stackChange ?? 0;
    return Math.max(0, change - codeObject.isa.addressSize);
  }
  return null;
}

/** How many bytes of arguments the callee of a call or tail call pops, as one that returns a structure may. */
export function poppedByCallee(listing: Listing, call: number): number {
  const { fn, flow, named, address } = listing;
  if (listing.isCall(call)) return fn.poppedByCall(address[call]);
  const { codeObject } = fn;
  const isKnown = flow[call] !== "indirect-jump" && codeObject.isCode(named[call]);
  return poppedBy(fn) ?? (isKnown ? poppedBy(codeObject.functionAt(named[call])) : null) ?? 0;
}
