import { CodeBuffer, type Target } from "../emit/index.js";
import { type SnippetCompiler, SnippetError } from "../snippet/index.js";
import type { Agenda, Stop } from "./agenda.js";
import { type Listing, NONE, Trait } from "./listing.js";
import type { Diversion } from "./machine.js";
import { MarkField, MarkFlag, probeTag, Span, SPAN_MASK } from "./marks.js";
import { PatchError } from "./place.js";
import type { Probe } from "./request.js";
import { Sites } from "./sites.js";

/** A goroutine is sure of only this much stack below its stack pointer. */
const GO_SPARE_STACK = 512;

/** Writes a function's generated code piece by piece, and marks what each piece stands for. */
export class Writer {
  readonly buffer: CodeBuffer;
  readonly marks: number[] = [];
  /** Pairs of an offset and a byte: see `ProbeFacts.unlocking`. */
  readonly unlockings: number[] = [];
  readonly refused = new Map<Probe, Error>();
  readonly sites: Sites;
  /** Up to here, a jump may one day be written for a thread that was left behind in a probe. */
  private reservedTo = 0;

  constructor(
    private readonly listing: Listing,
    private readonly agenda: Agenda,
    private readonly compiler: SnippetCompiler,
  ) {
    this.buffer = new CodeBuffer(agenda.request.window);
    this.sites = new Sites(listing, agenda, compiler);
  }

  mark(tag: number, state: number, source = state): void {
    const { listing } = this;
    const { entry } = listing.graph;
    const shared = listing.has(state, Trait.shared) ? MarkFlag.shared : 0;
    this.marks.push(
      this.buffer.offset,
      tag | shared,
      listing.address[state] - entry,
      listing.address[source] - entry,
    );
  }

  jump(target: Target, state: number, flags = 0): void {
    this.mark(Span.glue | flags, state);
    this.listing.machine.emitJump(this.buffer, target);
  }

  /** Goes to the program's own code outside the function, however far that is. */
  leave(address: number, state: number): void {
    const { risc } = this.listing.machine;
    if (!risc || this.reaches(address)) return this.jump(address, state);
    this.mark(Span.transit, state);
    risc.emitFarJump(this.buffer, address);
  }

  reaches(address: number): boolean {
    const { risc, reach } = this.listing.machine;
    return !risc || this.buffer.isWithin(reach + 1, address);
  }

  /** Goes to another function than the program would. */
  divert(address: number, state: number): void {
    const { risc } = this.listing.machine;
    if (!risc) return this.jump(address, state);
    this.passReserved(state);
    this.mark(Span.transit | MarkFlag.callsOut, state);
    risc.emitDiversion(this.buffer, this.diversionTo(address));
  }

  call(index: number, destination?: number): void {
    const { listing } = this;
    const diversion = destination === undefined ? undefined : this.diversionTo(destination);
    this.mark(Span.rewritten | (diversion && listing.machine.risc ? MarkFlag.callsOut : 0), index);
    const call = listing.decode(index, this.agenda.request.bias);
    listing.machine.emitCall(this.buffer, call, () => this.sites.liveBefore(index), diversion);
  }

  callThunk(index: number, code: Uint8Array): void {
    const { listing } = this;
    const { bias } = this.agenda.request;
    this.mark(Span.rewritten | MarkFlag.callsOut, index);
    listing.machine.thunks?.emitCall(
      this.buffer,
      listing.named[index] + bias,
      code,
      listing.end(index) + bias,
    );
    this.leaveRoomAfter(index);
  }

  /** The instruction as it is, but for a pc-relative distance. `tag` gives it a mark of its own. */
  copy(index: number, tag?: number): void {
    const { listing } = this;
    if (listing.has(index, Trait.relocated)) return this.relocate(index);
    if (tag !== undefined || !this.continuesRun(index)) this.mark(tag ?? Span.copied, index);
    const start = listing.offset(index);
    const data = listing.named[index] + this.agenda.request.bias;
    listing.machine.emitCopy(
      this.buffer,
      listing.bytes[listing.block[index]],
      start,
      start + listing.length[index],
      listing.dataOffset[index],
      data,
    );
  }

  probes(stops: readonly Stop[] | undefined, state: number, flags = 0): void {
    if (stops) for (const stop of stops) this.probe(stop, state, flags);
  }

  uncall(index: number): void {
    this.undo(index, () => this.listing.machine.emitUncall?.(this.buffer));
  }

  /** Until that is done, the program's state is that after the marker. */
  unmark(index: number): void {
    const { listing } = this;
    this.undo(index + 1, () => listing.machine.risc?.emitUnmark?.(this.buffer, listing.decode(index, 0)));
  }

  /** Keeps the next bytes clear of anything that a thread cannot be moved out of. */
  reserve(): void {
    this.reservedTo = this.buffer.offset + this.listing.machine.jumpSize;
  }

  passReserved(state: number): void {
    if (this.buffer.offset >= this.reservedTo) return;
    this.mark(Span.glue, state);
    this.listing.machine.emitNops(this.buffer, this.reservedTo - this.buffer.offset);
  }

  private undo(state: number, emit: () => void): void {
    const { offset } = this.buffer;
    this.mark(Span.undo, state);
    emit();
    if (this.buffer.offset > offset) this.reserve();
    else this.marks.length -= MarkField.size;
  }

  private relocate(index: number): void {
    const { listing, buffer } = this;
    const { offset } = buffer;
    this.mark(Span.rewritten, index);
    const instruction = listing.decode(index, this.agenda.request.bias);
    listing.machine.risc?.emitRelocated(buffer, instruction, () => this.sites.liveBefore(index));
    if (buffer.offset - offset > listing.machine.jumpSize) this.leaveRoomAfter(index);
  }

  /** For the jump that leads out a thread which was part-way through what stands for an instruction. */
  private leaveRoomAfter(index: number): void {
    const next = this.listing.next[index];
    if (next === NONE) return;
    this.mark(Span.glue | MarkFlag.exit, next);
    this.reserve();
  }

  private diversionTo(address: number): Diversion {
    const { fn, bias, leadsHome, processorFeatures = () => new Set<string>() } = this.agenda.request;
    const isNeighbour = fn.codeObject.isCode(address - bias) || leadsHome?.(address) === true;
    return { address, isNeighbour, processorFeatures };
  }

  private probe(stop: Stop, state: number, flags: number): void {
    const { buffer, listing, marks } = this;
    const { probe } = stop;
    this.passReserved(state);
    this.mark(probeTag(probe.place, probe.layer) | flags, state, stop.index);
    try {
      const detour = probe.detours?.get(listing.address[state]);
      if (detour !== undefined) listing.machine.emitJump(buffer, detour);
      else if (probe.snippets.length > 0) {
        const { stackBytes, callsOut, unlocking } = this.compiler.emitProbe(
          buffer,
          probe.snippets,
          this.sites.at(stop, state),
          probe.runtime,
        );
        if (unlocking) this.unlockings.push(unlocking.offset, unlocking.byte);
        if (callsOut) marks[marks.length - MarkField.size + MarkField.tag] |= MarkFlag.callsOut;
        if (listing.fn.isGo) this.checkGoStack(stackBytes, state);
      }
    } catch (error) {
      if (!(error instanceof SnippetError || error instanceof PatchError)) throw error;
      this.refused.set(probe, error);
    }
    this.reserve();
  }

  private checkGoStack(needed: number, state: number): void {
    const { listing } = this;
    const spare = listing.machine.risc?.goSpareStack?.(listing.decode(state, 0)) ?? GO_SPARE_STACK;
    if (needed > spare)
      throw new PatchError(`the snippet needs ${needed} bytes of stack, and a goroutine can spare ${spare}`);
  }

  private continuesRun(index: number): boolean {
    const { marks, listing } = this;
    const last = marks.length - MarkField.size;
    if (last < 0) return false;
    const tag = marks[last + MarkField.tag];
    if (
      (tag & SPAN_MASK) !== Span.copied ||
      ((tag & MarkFlag.shared) !== 0) !== listing.has(index, Trait.shared)
    )
      return false;
    const runStart = listing.graph.entry + marks[last + MarkField.state];
    return listing.address[index] - runStart === this.buffer.offset - marks[last + MarkField.offset];
  }
}
