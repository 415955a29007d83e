import { holds } from "../image/addresses.js";
import type { Extent } from "../image/chart.js";
import { handlersIn } from "../image/handlers.js";
import type { Image } from "../image/image.js";
import type { Callee, Callees } from "./callees.js";
import { neverReturnsByName, neverReturnsInGo } from "./noreturn-names.js";

/** In place of an address to go on from: the callee's return is the caller's too. */
const TAIL = -1;
/** No-ops after a function's last call never take more than this. */
const LONGEST_PADDING = 64;

/** Whether a function can go on at `next`, after a call: there is more in its extent than padding. */
export function hasCodeAfter({ code, architecture }: Image, next: number, extent: Extent): boolean {
  if (!architecture.fillerAt && extent.end - next > LONGEST_PADDING) return true;
  const first = code.skipFiller(next, extent.end);
  return first < extent.end && code.skipData(first) === first;
}

/**
 * Whether control goes on from an extent's last instruction to the code after it. A no-op that would take a frame
 * into another function does not: a linker made it from a call to an absent weak function that never returns.
 */
export function runsOn(image: Image, last: number, next: number): boolean {
  const { code } = image;
  if (!code.isCode(next)) return false;
  if (!code.scan(last).isNop || !image.describedHeightAt(last)) return true;
  return Boolean(image.describedHeightAt(code.skipFiller(next, next + LONGEST_PADDING)));
}

/** The hunt for one path from an address to a return. */
class Search {
  readonly work: number[];
  readonly seen = new Set<number>();
  /** Callees that paths are waiting on, and that may not have been looked into yet. */
  readonly needed: number[] = [];
  readonly waiting: { search: Search; resume: number }[] = [];
  hasTriedHandlers = false;
  /** Set after an indirect jump, which may lead to any code of the function. */
  triesEverything = false;

  constructor(
    readonly start: number,
    readonly extent: Extent,
  ) {
    this.work = [start];
  }
}

/**
 * Decides which functions can return. One does if some path reaches a return and every call on that path
 * returns. This is a least fixed point, so the answers do not depend on the order of asking.
 *
 * A search stops at the first such path and tries those with no calls first, so most callees are never read.
 */
export class Returning {
  private readonly verdicts = new Map<number, boolean>();
  private readonly open = new Map<number, Search>();
  private readonly stack: Search[] = [];

  constructor(
    private readonly image: Image,
    private readonly callees: Callees,
  ) {}

  from(address: number): boolean {
    return this.evident(address) ?? this.decide(address);
  }

  ofCallee(callee: Callee): boolean {
    return callee.target === null ? this.callees.importReturns(callee) : this.from(callee.target);
  }

  /** The verdict, if it needs no search. */
  private evident(address: number): boolean | undefined {
    let verdict = this.verdicts.get(address);
    if (verdict !== undefined || this.open.has(address)) return verdict;
    const { code, chart, idioms } = this.image;
    const beyond = idioms?.veneerTarget?.(address) ?? null;
    if (!code.isCode(address) || code.isStub(beyond ?? address)) {
      verdict = this.callees.importReturns(this.callees.at(address));
    } else {
      const symbols = chart.symbolsAt(this.image.outerEntry(beyond ?? address));
      if (this.image.isGo(address)) verdict = !symbols.some(({ name }) => neverReturnsInGo(name));
      else if (
        symbols.some(
          ({ name, binding }) => (binding !== "local" || name[0] === "_") && neverReturnsByName(name),
        )
      )
        verdict = false;
      else return undefined;
    }
    this.verdicts.set(address, verdict);
    return verdict;
  }

  private decide(address: number): boolean {
    const { stack, open, verdicts } = this;
    try {
      this.begin(address);
      for (let search = stack.at(-1); search; search = stack.at(-1)) {
        if (!open.has(search.start)) stack.pop();
        else if (this.advance(search)) this.succeed(search);
        else if (!this.widen(search)) stack.pop();
      }
      for (const start of open.keys()) verdicts.set(start, false);
    } finally {
      open.clear();
      stack.length = 0;
    }
    return verdicts.get(address) === true;
  }

  private begin(address: number): Search {
    const search = new Search(address, this.image.chart.extentOrGapAt(address));
    this.open.set(address, search);
    this.stack.push(search);
    return search;
  }

  /** Finds a search more to do: a callee to look into, or its exception handlers. */
  private widen(search: Search): boolean {
    const { needed } = search;
    while (needed.length > 0) {
      const [callee, resume] = needed.splice(-2);
      const verdict = this.verdicts.get(callee);
      if (verdict === false) continue;
      if (verdict) search.work.push(resume);
      else (this.open.get(callee) ?? this.begin(callee)).waiting.push({ search, resume });
      return true;
    }
    if (search.hasTriedHandlers) return false;
    search.hasTriedHandlers = true;
    for (const { landingPad } of handlersIn(this.image, search.extent)) search.work.push(landingPad);
    return true;
  }

  private succeed(search: Search): void {
    this.verdicts.set(search.start, true);
    this.open.delete(search.start);
    for (const { search: waiter, resume } of search.waiting) {
      waiter.work.push(resume);
      this.stack.push(waiter);
    }
  }

  private advance(search: Search): boolean {
    for (let start = search.work.pop(); start !== undefined; start = search.work.pop()) {
      if (start === TAIL) return true;
      if (search.seen.has(start)) continue;
      search.seen.add(start);
      if (!holds(search.extent, start)) this.await(search, start, TAIL);
      else if (this.run(search, start)) return true;
    }
    return false;
  }

  /** Follows straight code to its next transfer. True if that may be a way back to the caller. */
  private run(search: Search, start: number): boolean {
    const { code } = this.image;
    const { extent, work } = search;
    for (let at = start; ;) {
      const { flow, length, target, isSystemCall, isConditional } = code.scan(at);
      const next = at + length;
      if (isConditional) work.push(next);
      switch (flow) {
        case "next":
        case "breakpoint":
          if (next >= extent.end) {
            if (flow === "next" && !isSystemCall && runsOn(this.image, at, next)) work.push(next);
            return false;
          }
          at = next;
          continue;
        case "return":
        case "invalid":
          return true;
        case "conditional-jump":
          work.push(next, target);
          return false;
        case "jump":
          work.push(target);
          break;
        case "call":
        case "indirect-call":
          if (hasCodeAfter(this.image, next, extent))
            this.pass(search, at, flow === "call" ? target : null, next);
          break;
        case "indirect-jump":
          this.jumpIndirectly(search, at);
          break;
        case "halt":
          break;
      }
      if (search.triesEverything && hasCodeAfter(this.image, next, extent)) work.push(next);
      return false;
    }
  }

  private jumpIndirectly(search: Search, address: number): void {
    const callee = this.callees.of(address);
    const isNamed = callee.target !== null || callee.slot !== null;
    if (isNamed || !this.image.describedHeightAt(address)) {
      this.pass(search, address, null, TAIL);
    } else if (!search.triesEverything) {
      // With a frame on the stack it is no tail call, so it stays in the function or in its cold part.
      search.triesEverything = true;
      search.seen.clear();
      search.work.push(search.extent.start);
      const companion = this.image.parts.companionOf(search.extent);
      if (companion && this.image.parts.isPart(companion)) search.work.push(TAIL);
    }
  }

  private pass(search: Search, address: number, directTarget: number | null, resume: number): void {
    const callee = directTarget === null ? this.callees.of(address) : null;
    const target = directTarget ?? callee?.target ?? null;
    if (target === null || target === resume) {
      if (!callee || this.callees.importReturns(callee)) search.work.push(resume);
    } else this.await(search, target, resume);
  }

  private await(search: Search, callee: number, resume: number): void {
    const verdict = this.evident(callee);
    if (verdict === undefined) search.needed.push(callee, resume);
    else if (verdict) search.work.push(resume);
  }
}
