import { Label, type Target } from "../emit/index.js";
import type { Stop, Tasks } from "./agenda.js";
import type { Layout } from "./layout.js";
import { type Listing, NONE, Trait } from "./listing.js";
import type { PatchMachine } from "./machine.js";
import { MarkFlag, Span } from "./marks.js";
import { PatchError } from "./place.js";
import { poppedByCallee } from "./popped.js";
import { hex, type PatchRequest, type Substitution } from "./request.js";
import type { Selection } from "./selection.js";
import type { Writer } from "./writer.js";

/** Lays out the moved instructions in their original order, with their probes among them. */
export class Emitter {
  /** Where each door leads, by instruction. */
  readonly arrivals = new Map<number, Label>();
  dispatchCount = 0;
  private readonly selection: Selection;
  private readonly listing: Listing;
  private readonly machine: PatchMachine;
  private readonly request: PatchRequest;
  private readonly labels: (Label | undefined)[];
  private readonly selectiveLabels = new Map<number, Label>();
  private readonly callDoors = new Set<number>();
  /** The doors whose arrivals start by taking something back, so that nothing may fall into them. */
  private readonly undoing = new Set<number>();
  private readonly tables = new Map<number, readonly number[]>();
  private readonly dispatchers = new Map<readonly number[], Map<string, Label>>();
  private readonly translations = new Map<readonly number[], number[]>();
  private readonly unbounded: ReadonlySet<number>;
  private everyMoved: number[] | undefined;
  /** Code that is off the straight path, and so comes last. */
  private readonly deferred: (() => void)[] = [];

  /** `isCompact` promises that all of the code will be within the reach of any conditional jump. */
  constructor(
    layout: Layout,
    private readonly writer: Writer,
    private readonly isCompact: boolean,
  ) {
    const selection = (this.selection = layout.selection);
    const listing = (this.listing = selection.listing);
    this.machine = listing.machine;
    this.request = selection.agenda.request;
    this.labels = new Array<undefined>(listing.count).fill(undefined);
    this.unbounded = new Set(selection.checksJumps ? listing.unresolvedJumps : []);
    for (const { jump, targets } of listing.tableJumps) this.tables.set(jump, targets);
    for (const { index, tactic } of layout.doors) {
      this.arrivals.set(index, new Label());
      if (tactic === "call") this.callDoors.add(index);
      if (tactic === "call" || (this.machine.risc && listing.has(index, Trait.branchMarker)))
        this.undoing.add(index);
    }
  }

  emit(): void {
    const { listing, selection, writer } = this;
    for (let index = 0; index < listing.count; index++)
      if (selection.isMoved(index)) this.emitInstruction(index);
    for (const emit of this.deferred) emit();
    writer.passReserved(listing.entry);
  }

  private emitInstruction(index: number): void {
    const { listing, selection, writer, machine, request } = this;
    const { buffer } = writer;
    const tasks = selection.agenda.tasks.get(index);
    const arrival = this.arrivals.get(index);
    const isUndoing = arrival !== undefined && this.undoing.has(index);
    if (isUndoing) writer.passReserved(index);
    if (arrival) buffer.bind(arrival);
    if (this.callDoors.has(index)) writer.uncall(index);
    else if (isUndoing) writer.unmark(index);
    if (tasks?.arriving) {
      buffer.bind(this.selectiveLabel(index));
      writer.probes(tasks.arriving, index);
      if (index === listing.entry && request.replacement !== undefined)
        writer.divert(request.replacement, index);
    }
    if (this.labels[index] || listing.startsBlock(index) || selection.checksJumps)
      buffer.bind(this.label(index));
    writer.probes(tasks?.before, index, MarkFlag.leads);

    if (tasks?.substitution) return this.substitute(index, tasks, tasks.substitution);
    if (selection.isPinned(index)) {
      writer.mark(Span.pinned, index);
      return machine.emitJump(buffer, this.original(index));
    }
    if (listing.isBranch(index)) return this.emitBranch(index, tasks);
    switch (listing.flow[index]) {
      case "call":
      case "indirect-call":
        return this.emitCall(index, tasks);
      case "jump":
        writer.mark(Span.rewritten, index);
        return this.take(index, tasks, true);
      case "indirect-jump":
        return this.emitIndirectJump(index, tasks);
      default:
        writer.copy(index);
        if (listing.has(index, Trait.systemCall)) {
          writer.mark(Span.glue, listing.next[index] === NONE ? index : listing.next[index]);
          machine.emitAfterSystemCall?.(buffer, listing.decode(index, request.bias));
        }
        if (listing.flow[index] !== "return") this.fall(index, tasks);
    }
  }

  private emitCall(index: number, tasks: Tasks | undefined): void {
    const thunk = this.selection.copiesSharedCode ? this.listing.sharedThunk(index) : null;
    if (!thunk) return this.writer.call(index);
    this.writer.callThunk(index, thunk);
    this.fall(index, tasks);
  }

  private emitBranch(index: number, tasks: Tasks | undefined): void {
    const { listing, writer } = this;
    const isDirect = listing.flow[index] === "conditional-jump";
    const isPlain = !tasks?.taken && !tasks?.substitution;
    if (isPlain && listing.flow[index] === "return") {
      writer.copy(index);
      return this.fall(index, tasks);
    }
    const outside = listing.named[index] + this.request.bias;
    let target: Target;
    if (
      !isPlain ||
      !isDirect ||
      listing.needsPreemption(index) ||
      (listing.target[index] === NONE && !writer.reaches(outside))
    ) {
      const stub = (target = new Label());
      this.deferred.push(() => {
        writer.buffer.bind(stub);
        this.take(index, tasks, false);
      });
    } else {
      target = listing.target[index] === NONE ? outside : this.destination(listing.target[index]);
    }
    writer.mark(Span.branch, index);
    const start = listing.offset(index);
    this.machine.emitBranch(
      writer.buffer,
      listing.bytes[listing.block[index]],
      start,
      start + listing.length[index],
      target,
      this.isCompact && typeof target !== "number",
    );
    this.fall(index, tasks);
  }

  private emitIndirectJump(index: number, tasks: Tasks | undefined): void {
    const { listing, writer } = this;
    const cases = tasks?.cases;
    const targets = cases
      ? [...new Set([...this.translatedAt(index), ...cases.keys()])]
      : this.translatedAt(index);
    if (targets.length === 0) return writer.copy(index);

    // Jumps that read the same register, and go to the same places, can share the search.
    const jump = listing.decode(index, this.request.bias);
    const key = jump.pcRelative ? hex(jump.address) : jump.bytes.join();
    const shared = this.dispatchers.get(targets) ?? new Map<string, Label>();
    this.dispatchers.set(targets, shared);
    let dispatcher = shared.get(key);
    if (!dispatcher) {
      const label = (dispatcher = new Label());
      shared.set(key, label);
      this.deferred.push(() => this.emitDispatcher(index, label, targets, cases));
    }
    this.dispatchCount++;
    writer.mark(Span.rewritten, index);
    this.machine.emitJump(writer.buffer, dispatcher);
  }

  private emitDispatcher(
    index: number,
    label: Label,
    unordered: readonly number[],
    cases?: Map<number, Stop[]>,
  ): void {
    const { listing, writer, request } = this;
    const targets = unordered.toSorted((left, right) => listing.address[left] - listing.address[right]);
    writer.passReserved(index);
    writer.buffer.bind(label);
    writer.mark(Span.rewritten, index);
    const addresses = targets.map((target) => this.original(target));
    this.machine.emitDispatch(
      writer.buffer,
      listing.decode(index, request.bias),
      addresses,
      writer.sites.liveBefore(index),
      {
        found: (row) => {
          const target = targets[row];
          const stops = cases?.get(target);
          if (!stops) return writer.jump(this.destination(target), target, MarkFlag.exit);
          const stub = new Label();
          writer.jump(stub, target, MarkFlag.exit);
          this.deferred.push(() => {
            writer.buffer.bind(stub);
            writer.probes(stops, target);
            writer.jump(this.destination(target), target);
          });
        },
        resumed: () => writer.mark(Span.transit, index),
        missed: () => {
          writer.reserve();
          writer.copy(index, Span.rewritten | MarkFlag.exit);
          writer.passReserved(index);
        },
      },
    );
  }

  /** The targets for which an indirect jump must not go to the original address. */
  private translatedAt(jump: number): readonly number[] {
    const { listing, selection } = this;
    if (this.unbounded.has(jump)) {
      const isCaught = (index: number) => selection.isMoved(index) && index !== listing.entry;
      return (this.everyMoved ??= listing.address.map((_, index) => index).filter(isCaught));
    }
    const targets = this.tables.get(jump);
    if (!targets) return [];
    let translated = this.translations.get(targets);
    if (!translated)
      this.translations.set(
        targets,
        (translated = targets.filter((target) => selection.isTranslated(target))),
      );
    return translated;
  }

  private substitute(index: number, tasks: Tasks, substitution: Substitution): void {
    const { listing, writer } = this;
    if (substitution.kind === "replace-instruction") {
      writer.probes([{ probe: substitution.probe, index }], index, MarkFlag.substitutes);
    } else if (listing.isBranch(index)) {
      return this.emitBranch(index, tasks);
    } else if (!listing.isCall(index)) {
      writer.mark(Span.rewritten, index);
      return this.take(index, tasks, false);
    } else if (substitution.kind === "redirect-call") {
      return writer.call(index, substitution.destination);
    } else {
      writer.mark(Span.rewritten, index);
      this.machine.emitRemovedCall(writer.buffer, poppedByCallee(listing, index));
    }
    this.fall(index, tasks);
  }

  /** Goes where a jump leads. */
  private take(index: number, tasks: Tasks | undefined, isInLine: boolean): void {
    const { listing, writer, request } = this;
    const target = listing.target[index];
    writer.probes(tasks?.taken, target === NONE ? index : target);
    if (listing.needsPreemption(index)) {
      writer.mark(Span.transit | MarkFlag.leads, target);
      this.machine.emitSlowJump?.(writer.buffer, this.original(target), () =>
        writer.sites.liveBefore(target),
      );
    } else if (target !== NONE) {
      if (!isInLine || !this.comesNext(index, target)) writer.jump(this.destination(target), target);
    } else if (tasks?.substitution?.kind === "remove-call") {
      writer.mark(Span.rewritten, index);
      this.machine.emitReturn(writer.buffer, poppedByCallee(listing, index));
    } else if (tasks?.substitution?.kind === "redirect-call") {
      writer.divert(tasks.substitution.destination, index);
    } else if (listing.flow[index] === "return") {
      writer.mark(Span.transit, index);
      this.machine.emitReturn(writer.buffer, 0);
    } else if (listing.flow[index] === "indirect-jump") {
      // Its condition still holds.
      this.emitIndirectJump(index, tasks);
    } else {
      writer.leave(listing.named[index] + request.bias, index);
    }
  }

  /** Goes on to the instruction that follows in the original. */
  private fall(index: number, tasks: Tasks | undefined): void {
    const { listing, writer } = this;
    const next = listing.next[index] === NONE ? listing.follower(index) : listing.next[index];
    if (next === NONE) return writer.jump(listing.end(index) + this.request.bias, index);
    if (
      tasks?.substitution &&
      listing.next[index] === NONE &&
      this.selection.isMoved(next) &&
      listing.has(next, Trait.entry)
    ) {
      throw new PatchError(`control would run from ${hex(listing.address[index])} into the function's entry`);
    }
    writer.probes(tasks?.falling, next);
    const isAwaited =
      listing.has(index, Trait.sticky) &&
      listing.next[index] === next &&
      this.selection.agenda.tasks.get(next)?.arriving?.some((stop) => stop.index === index);
    if (isAwaited) writer.jump(this.selectiveLabel(next), next);
    else if (!this.comesNext(index, next)) writer.jump(this.destination(next), next);
  }

  /** Whether the copy of `to` will follow that of `from` with nothing in between. */
  private comesNext(from: number, to: number): boolean {
    const { selection } = this;
    return (
      to === from + 1 && selection.isMoved(to) && !this.undoing.has(to) && !selection.agenda.isSelective(to)
    );
  }

  /** Where generated code goes to have an instruction run, with the probes before it. */
  private destination(index: number): Target {
    const { listing, selection } = this;
    const isByDoor =
      this.callDoors.has(index) && !selection.agenda.isSelective(index) && !listing.has(index, Trait.shared);
    return !selection.isMoved(index) || isByDoor ? this.original(index) : this.label(index);
  }

  private original(index: number): number {
    return this.listing.address[index] + this.request.bias;
  }

  private label(index: number): Label {
    return (this.labels[index] ??= new Label());
  }

  private selectiveLabel(index: number): Label {
    let label = this.selectiveLabels.get(index);
    if (!label) this.selectiveLabels.set(index, (label = new Label()));
    return label;
  }
}
