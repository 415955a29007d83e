import type { AddressRange } from "../flow/model.js";
import { compact } from "./addresses.js";
import type { Image } from "./image.js";

/** An exception that is thrown in the range resumes the function at `landingPad`. */
export interface Handler extends AddressRange {
  readonly landingPad: number;
}

/** The handlers of a stretch of code, in order of address. */
export function handlersIn({ symtab, code }: Image, range: AddressRange): Handler[] {
  const handlers: Handler[] = [];
  for (let at = range.start; at < range.end;) {
    const frame = symtab.frameAt(at);
    if (!frame) break;
    if (frame.lsda !== null) {
      for (const { start, end, landingPad } of frame.callSites()) {
        if (landingPad === null || !code.isCode(Number(landingPad))) continue;
        handlers.push({ start: compact(start), end: compact(end), landingPad: compact(landingPad) });
      }
    }
    at = Math.max(compact(frame.end), at + 1);
  }
  return handlers.sort((left, right) => left.start - right.start);
}

export function handlerAt(handlers: readonly Handler[], address: number): Handler | null {
  let low = 0;
  let high = handlers.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (address >= handlers[middle].end) low = middle + 1;
    else if (address < handlers[middle].start) high = middle;
    else return handlers[middle];
  }
  return null;
}
