import { hex, holds } from "../image/addresses.js";
import { Extent } from "../image/chart.js";
import { type Handler, handlerAt, handlersIn } from "../image/handlers.js";
import type { Image } from "../image/image.js";
import type { Callees } from "./callees.js";
import { type Draft, LEADER, LENGTH_MASK, NONE, type Transfer } from "./draft.js";
import { Ending } from "./model.js";
import { hasCodeAfter, type Returning, runsOn } from "./returning.js";

/** The entries that discovery has inferred where the file's tables say nothing. */
export interface InferredEntries {
  has(address: number): boolean;
  /** The first one above an address, or infinity. */
  after(address: number): number;
}

export interface FlowContext {
  readonly image: Image;
  readonly callees: Callees;
  readonly returning: Returning;
}

/** Follows direct control flow, and notes in a draft what it finds. */
export class Explorer {
  /** Indirect jumps that no one has looked at yet. */
  readonly indirectJumps: Transfer[] = [];
  /** Jumps that are taken for tail calls, though nothing says that a function starts at their target. */
  readonly doubtfulTailCalls: Transfer[] = [];
  private readonly work: number[] = [];
  private readonly handlers = new Map<Extent, Handler[]>();
  private readonly usedHandlers = new Set<Handler>();
  private readonly image: Image;

  constructor(
    private readonly context: FlowContext,
    readonly draft: Draft,
    private readonly inferred: InferredEntries | null,
  ) {
    this.image = context.image;
  }

  /** Makes a block start at an address of code. `run` explores from there. */
  reach(address: number): void {
    const { marks, leaders } = this.draft;
    const mark = marks.get(address);
    if (mark & LEADER) return;
    marks.set(address, mark | LEADER);
    leaders.push(address);
    if (mark === 0) this.work.push(address);
  }

  run(): void {
    for (let start = this.work.pop(); start !== undefined; start = this.work.pop()) this.follow(start);
  }

  /** Adds the handlers that no call leads to, but a fault might (`-fnon-call-exceptions`). True if any. */
  reachFaultHandlers(): boolean {
    const { draft } = this;
    const before = draft.faultHandlers.length;
    for (const extent of draft.extents) {
      for (const handler of this.handlersOf(extent)) {
        if (this.usedHandlers.has(handler) || !draft.hasInstructionAt(handler.start)) continue;
        draft.faultHandlers.push(handler);
        this.reachHandler(handler);
      }
    }
    return draft.faultHandlers.length > before;
  }

  /** The extent that holds an address of code, which from now on counts as one of the function's. */
  enter(address: number): Extent {
    let extent = this.draft.extentAt(address);
    if (extent) return extent;
    extent = this.image.chart.extentOrGapAt(address);
    if (extent.kind === "gap" && this.inferred)
      extent = new Extent(address, Math.min(extent.end, this.inferred.after(address)), "gap");
    this.draft.extents.push(extent);
    return extent;
  }

  private follow(start: number): void {
    const { draft } = this;
    const { marks } = draft;
    const { image } = this;
    const { code } = image;
    const { start: lowest, end: highest } = code.span;

    if (marks.get(start) & LENGTH_MASK) return;
    const extent = this.enter(start);

    for (let at = start, mark = LEADER; ;) {
      const scan = code.scan(at);
      const next = at + scan.length;
      marks.set(at, mark | scan.length);
      const named = image.namedBy(at, scan);
      if (named >= lowest && named < highest && named !== 0) draft.references.push(at, named);
      if (scan.flow !== "next" || scan.isSystemCall) return this.endBlock(at, next, extent);

      mark = marks.get(next);
      if (mark !== 0 || next >= extent.end) {
        if (next < extent.end || runsOn(image, at, next)) this.reach(next);
        else draft.addTransfer(at, next, Ending.halt);
        return;
      }
      at = next;
    }
  }

  private endBlock(address: number, next: number, extent: Extent): void {
    const { code } = this.image;
    const { flow, target, isConditional } = code.scan(address);
    const transfer = this.draft.addTransfer(address, next, Ending.halt);
    switch (flow) {
      case "return":
        transfer.ending = Ending[isConditional ? "conditional-return" : "return"];
        break;
      case "call":
      case "indirect-call":
        if (flow === "call") transfer.target = target;
        this.call(transfer, extent, isConditional);
        break;
      case "jump":
        transfer.target = target;
        transfer.ending = this.staysInside(transfer, false) ? Ending.jump : Ending["tail-call"];
        break;
      case "conditional-jump":
        transfer.target = target;
        transfer.ending =
          Ending[this.staysInside(transfer, true) ? "conditional-jump" : "conditional-tail-call"];
        break;
      case "indirect-jump":
        transfer.ending = Ending[isConditional ? "conditional-tail-call" : "unresolved-jump"];
        if (!isConditional) this.indirectJumps.push(transfer);
        else if (this.image.describedHeightAt(address))
          this.draft.problem ??= `where the conditional jump at ${hex(address)} goes cannot be worked out`;
        break;
      case "next":
      case "breakpoint":
        // A system call or a trap. One that ends the function, or starts a run of traps, does not come back.
        if (hasCodeAfter(this.image, next, extent) && code.scan(next).flow !== "breakpoint")
          transfer.ending = Ending.fallthrough;
        break;
      case "invalid":
        transfer.ending = Ending.invalid;
        this.draft.problem ??= `the bytes at ${hex(address)} (${Buffer.from(code.bytesAt(address, 4)).toString("hex")}) are no known instruction`;
        break;
      case "halt":
        break;
    }
    if (transfer.linkToTarget !== NONE) this.reach(target);
    if (transfer.linkToNext !== NONE && (next < extent.end || code.isCode(next))) this.reach(next);
  }

  private call(transfer: Transfer, extent: Extent, isConditional: boolean): void {
    const { returning, callees } = this.context;
    const { address, next, target } = transfer;
    const returns =
      hasCodeAfter(this.image, next, extent) &&
      !this.draft.pools.some((pool) => pool >= next && this.image.code.skipFiller(next, pool) === pool) &&
      (target === NONE ? returning.ofCallee(callees.of(address)) : target === next || returning.from(target));
    transfer.ending = returns || isConditional ? Ending.call : Ending["noreturn-call"];

    // An unwinder looks up the byte before the return address.
    const handler = handlerAt(this.handlersOf(extent), next - 1);
    if (!handler) return;
    transfer.landingPad = handler.landingPad;
    this.reachHandler(handler);
  }

  private reachHandler(handler: Handler): void {
    this.usedHandlers.add(handler);
    this.draft.landingPads.add(handler.landingPad);
    this.reach(handler.landingPad);
  }

  private handlersOf(extent: Extent): Handler[] {
    let handlers = this.handlers.get(extent);
    if (!handlers) this.handlers.set(extent, (handlers = handlersIn(this.image, extent)));
    return handlers;
  }

  /** Whether a direct jump is an edge of the graph, rather than a tail call. */
  private staysInside(jump: Transfer, isConditional: boolean): boolean {
    const { target } = jump;
    const { entry, home } = this.draft;
    if (target === entry || (target > home.start && target < home.end)) return true;
    if ((this.draft.extentAt(target)?.start ?? target) < target && !holds(home, target)) return true;
    const { code, chart, parts, idioms } = this.image;
    if (!code.isCode(target) || code.isStub(target)) return false;
    if (idioms?.helperAt?.(target) || idioms?.veneerTarget?.(target)) return false;

    const extent = chart.extentAt(target);
    if (extent)
      return (
        (extent.start !== target && this.image.innerEntry(extent.start) !== target) || parts.isPart(extent)
      );
    if (this.image.detourFrom(target) === jump.address && holds(home, jump.next)) return true;
    if (this.inferred?.has(this.image.innerEntry(target)) || this.image.outerEntry(target) !== target)
      return false;
    if (isConditional || holds(home, target) || this.draft.hasInstructionAt(target)) return true;
    this.doubtfulTailCalls.push(jump);
    return false;
  }
}
