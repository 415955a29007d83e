import type { Isa } from "@bpatch/instruction";
import { type BorrowedFrame, frameAt, type FrameRow } from "../emit/index.js";
import type { DoorTactic } from "./doors.js";
import type { PatchMachine } from "./machine.js";
import { patchMachineFor } from "./machines.js";
import { layerOf, MarkField, MarkFlag, placeOf, Span, SPAN_MASK } from "./marks.js";
import type { Place } from "./place.js";

/** A door, by link-time addresses. */
export interface PlacedDoor {
  readonly tactic: DoorTactic;
  /** The instruction that it is for. It differs from `address` where a branch marker stays first. */
  readonly instruction: number;
  readonly address: number;
  readonly size: number;
  readonly island?: number;
  /** Where in the generated code it leads. */
  readonly offset: number;
}

/** What a patch does, wherever its code is put. */
export interface PatchOutline {
  /** The link-time address at which the function's graph starts. */
  readonly entry: number;
  readonly bias: number;
  readonly marks: Int32Array;
  readonly doors: readonly PlacedDoor[];
  /** The link-time addresses of the islands that it leaves free for other functions. */
  readonly vacated: readonly number[];
}

/** All that there is to a patch, as plain data. */
export interface PatchData extends PatchOutline {
  /** The run-time address of `code`. */
  readonly base: number;
  readonly code: Uint8Array;
  readonly frames: readonly FrameRow[];
}

export interface ByteEdit {
  readonly address: number;
  readonly bytes: Uint8Array;
}

/** A probe in generated code, by run-time addresses. */
export interface ProbeSpan {
  readonly mark: number;
  readonly place: Place;
  readonly layer: number;
  readonly start: number;
  readonly end: number;
  readonly callsOut: boolean;
  readonly substitutes: boolean;
}

/** One function's generated code at its address, with the map from that code back to the original. */
export class Patch {
  readonly machine: PatchMachine;
  readonly start: number;
  readonly end: number;
  readonly markCount: number;

  constructor(
    readonly isa: Isa,
    readonly data: PatchData,
  ) {
    this.machine = patchMachineFor(isa);
    this.start = data.base;
    this.end = data.base + data.code.length;
    this.markCount = data.marks.length / MarkField.size;
  }

  /** What to write over the original code. */
  edits(): ByteEdit[] {
    const { machine } = this;
    const { bias, base, doors } = this.data;
    const edits: ByteEdit[] = [];
    for (const door of doors) {
      const [address, to] = [door.address + bias, base + door.offset];
      if (door.tactic === "trap") edits.push({ address, bytes: machine.trap });
      else if (door.tactic === "call")
        edits.push({ address, bytes: machine.callBytes(address, door.size, to) });
      else if (door.island === undefined || !machine.hop)
        edits.push({ address, bytes: machine.jumpBytes(address, to) });
      else {
        const island = door.island + bias;
        edits.push(
          { address: island, bytes: machine.jumpBytes(island, to) },
          { address, bytes: machine.hop.bytes(address, island) },
        );
      }
    }
    return edits;
  }

  traps(): { address: number; destination: number }[] {
    const { bias, base, doors } = this.data;
    return doors
      .filter(({ tactic }) => tactic === "trap")
      .map(({ address, offset }) => ({ address: address + bias, destination: base + offset }));
  }

  probes(): ProbeSpan[] {
    const probes: ProbeSpan[] = [];
    for (let mark = 0; mark < this.markCount; mark++) {
      if (this.span(mark) !== Span.probe) continue;
      const { bias } = this.data;
      const tag = this.tag(mark);
      const place = placeOf(tag, this.state(mark) - bias, this.source(mark) - bias);
      const [callsOut, substitutes] = [
        this.has(mark, MarkFlag.callsOut),
        this.has(mark, MarkFlag.substitutes),
      ];
      probes.push({
        mark,
        place,
        layer: layerOf(tag),
        start: this.startOf(mark),
        end: this.endOf(mark),
        callsOut,
        substitutes,
      });
    }
    return probes;
  }

  /** Where a direct call can go instead of to the door at the entry. A trap's patch can vanish with no notice. */
  arrival(): number | undefined {
    const { doors, entry } = this.data;
    const door = doors.find(({ instruction }) => instruction === entry);
    if (!door || doors.some(({ tactic }) => tactic === "trap")) return undefined;
    const address = this.start + door.offset;
    return door.tactic === "call" || this.span(this.markAt(address)) === Span.undo ? undefined : address;
  }

  /** Whether a call can have been made from an address in the generated code. */
  mayCallFrom(pc: number): boolean {
    const mark = this.markAt(pc);
    return this.span(mark) === Span.probe || this.has(mark, MarkFlag.callsOut);
  }

  contains(pc: number): boolean {
    return pc >= this.start && pc < this.end;
  }

  /** What an address in the generated code stands for: the original instruction whose unwinding rules hold. */
  describe(pc: number): { address: number; frame: BorrowedFrame | null; inProbe: boolean } {
    const mark = this.markAt(pc);
    const span = this.span(mark);
    const address = this.state(mark) + (span === Span.copied ? pc - this.startOf(mark) : 0);
    return { address, frame: frameAt(this.data.frames, pc - this.start), inProbe: span === Span.probe };
  }

  /** The last mark at or before an address in the generated code. */
  markAt(pc: number): number {
    let low = 0;
    for (let high = this.markCount; low < high;) {
      const middle = (low + high) >>> 1;
      if (this.startOf(middle) <= pc) low = middle + 1;
      else high = middle;
    }
    return low - 1;
  }

  startOf(mark: number): number {
    return this.start + this.field(mark, MarkField.offset);
  }

  endOf(mark: number): number {
    return mark + 1 < this.markCount ? this.startOf(mark + 1) : this.end;
  }

  tag(mark: number): number {
    return this.field(mark, MarkField.tag);
  }

  span(mark: number): number {
    return this.tag(mark) & SPAN_MASK;
  }

  has(mark: number, flag: number): boolean {
    return (this.tag(mark) & flag) !== 0;
  }

  /** The run-time address of the original instruction that the program is about to run. */
  state(mark: number): number {
    return this.data.entry + this.data.bias + this.field(mark, MarkField.state);
  }

  source(mark: number): number {
    return this.data.entry + this.data.bias + this.field(mark, MarkField.source);
  }

  private field(mark: number, field: number): number {
    return this.data.marks[mark * MarkField.size + field];
  }
}
