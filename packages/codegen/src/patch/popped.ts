import type { ParsedFunction } from "@bpatch/parse";
import { type Listing, NONE } from "./listing.js";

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
  const { fn, flow, named, next, address } = listing;
  const { codeObject } = fn;
  const isDirect = flow[call] !== "indirect-call" && flow[call] !== "indirect-jump";
  const popped =
    isDirect && codeObject.isCode(named[call]) ? poppedBy(codeObject.functionAt(named[call])) : null;
  if (popped !== null) return popped;
  if (!listing.isCall(call)) return poppedBy(fn) ?? 0;
  if (next[call] === NONE) return 0;
  const [before, after] = [call, next[call]].map((index) => fn.stackHeightAt(address[index]));
  return before === null || after === null ? 0 : Math.max(0, before - after);
}
