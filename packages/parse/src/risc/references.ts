import type { ReferenceSearch } from "../architecture.js";
import type { Idioms } from "../idioms.js";
import type { Image } from "../image/image.js";
import { absolute, int32At } from "../image/fields.js";
import { rewrite } from "../jumps/term.js";

export const WORD = 4;
/** The load of a destination is looked for this many instructions before its call. */
const SLOT_REACH = 10;

/** Every branch is a word with a field for its distance, so one search serves for all. `targetOf` gives NaN for none. */
export function searchOfWords(targetOf: (word: number, address: number) => number): ReferenceSearch {
  return {
    shortReach: 0,
    overlap: 8,
    short() {},
    long(bytes, address, start, end, sink) {
      for (let at = -address & 3; at + WORD <= bytes.length; at += WORD) {
        const target = targetOf(int32At(bytes, at), address + at);
        if (target >= start && target < end) sink(address + at, target);
      }
    },
    absolute,
  };
}

/** Finds the instructions that complete an address, among those that `mayComplete` lets through. */
export function searchOfPairs(
  mayComplete: (word: number) => boolean,
  namedBy: Idioms["namedBy"],
): Idioms["search"] {
  return searchOfWords((word, address) => (mayComplete(word) ? namedBy(address) || NaN : NaN)).long;
}

/** The slot that was loaded into the register through which an instruction jumps or calls, as with `-fno-plt`. */
export function slotBefore(image: Image, transfer: number, namedBy: Idioms["namedBy"]): number | null {
  const { code, symtab, architecture } = image;
  let first = transfer - WORD;
  const isSlotLoad = (at: number) => namedBy(at) !== 0 && symtab.gotSlotAt(namedBy(at)) !== null;
  for (; code.scan(first).flow === "next" && transfer - first <= SLOT_REACH * WORD; first -= WORD) {
    if (!isSlotLoad(first)) continue;
    let term = architecture.semantics.destination(code.decode(transfer));
    for (let at = transfer - WORD; at >= first && term.kind === "register"; at -= WORD) {
      const instruction = code.decode(at);
      term = rewrite(term, (each) =>
        instruction.writes.has(each.n) ? architecture.semantics.assigned(instruction, each.n) : each,
      );
      if (at === first && term.kind === "load" && !isEnteredBetween(image, first, transfer))
        return namedBy(first);
    }
  }
  return null;
}

/** Whether a branch of the same function leads past `first`, up to `last`. Compilers do merge the ends of two calls. */
function isEnteredBetween({ chart, code, architecture }: Image, first: number, last: number): boolean {
  const extent = chart.extentAt(last);
  let isEntered = false;
  if (!extent) return true;
  const bytes = code.bytesAt(extent.start, extent.end - extent.start);
  architecture.search.long(bytes, extent.start, first + 1, last + 1, () => (isEntered = true));
  return isEntered;
}
