import { Scan } from "@bpatch/instruction";
import { MarkFlag, Span } from "./marks.js";
import type { ByteEdit, Patch } from "./patch.js";

const NONE = -1;
/** What makes two probes the same leaves this out. */
const INCIDENTAL = MarkFlag.callsOut;
const scan = new Scan();

/**
 * Finds, for a thread in a function whose patch is exchanged, the place that means the same afterwards.
 * Null stands for the unpatched function. All addresses are run-time ones.
 */
export class Migration {
  /** `neighbours` are the patches of other functions that have a door in shared code. */
  constructor(
    private readonly from: Patch | null,
    private readonly to: Patch | null,
    private readonly neighbours: readonly Patch[] = [],
  ) {}

  /**
   * Where a thread at `pc` goes on. That is still in the old code if it is part-way through something there:
   * `forwarders` then leads it out.
   */
  move(pc: number, restartsSystemCall = false): number {
    const { from, to } = this;
    if (from?.contains(pc)) return this.fromGenerated(from, pc);
    const hop = from?.data.doors.find(({ island }) => island === pc - from.data.bias);
    if (from && hop) return this.fromGenerated(from, from.start + hop.offset);
    // The thread is on another function's island.
    if (!to || from?.data.vacated.includes(pc - from.data.bias)) return pc;

    const hasRunProbes = restartsSystemCall || (from !== null && isPinned(from, pc));
    if (
      !hasRunProbes &&
      to.data.doors.some(
        ({ address, instruction }) => address === pc - to.data.bias || instruction === pc - to.data.bias,
      )
    )
      return pc;
    const mark = markFor(to, pc, hasRunProbes);
    if (mark === NONE) return pc;
    // In shared code, the thread may be running another function.
    return to.has(mark, MarkFlag.shared) && !isInsideDoor(to, pc) ? pc : this.toInstruction(pc, hasRunProbes);
  }

  /** The jumps to write into the old code, for threads that are at these addresses in it or will return to them. */
  forwarders(addresses: Iterable<number>): ByteEdit[] {
    const { from } = this;
    if (!from) return [];
    const exits = new Set<number>();
    let isInTransit = false;
    for (const address of addresses) {
      const mark = from.markAt(address);
      const span = from.span(mark);
      if (span === Span.probe || span === Span.undo) exits.add(from.endOf(mark));
      else isInTransit ||= span === Span.transit || span === Span.rewritten;
    }
    for (let mark = 0; isInTransit && mark < from.markCount; mark++)
      if (from.has(mark, MarkFlag.exit)) exits.add(from.startOf(mark));
    return [...exits].flatMap((address) => {
      const reaches = (destination: number) => Math.abs(destination - address) < from.machine.reach;
      let destination = this.fromGenerated(from, address);
      // Old and new code can lie on opposite sides of their function. With no hops, all of that is still fit to run.
      if (!reaches(destination) && !from.machine.hop)
        destination = new Migration(from, null).fromGenerated(from, address);
      // One that leaves for somewhere far, such as a replacement, can go the old way.
      return reaches(destination) && destination !== address
        ? { address, bytes: from.machine.jumpBytes(address, destination) }
        : [];
    });
  }

  /** The jumps that lead back from the old code's probes, when the new code makes detours through them. */
  detourReturns(): ByteEdit[] {
    const { from, to } = this;
    if (!from || !to) return [];
    const keyOf = (patch: Patch, mark: number) =>
      `${patch.tag(mark) & ~INCIDENTAL} ${patch.state(mark)} ${patch.source(mark)}`;
    const ends = new Map(to.probes().map(({ mark, end }) => [keyOf(to, mark), end]));
    return from.probes().flatMap(({ mark, start, end }) => {
      const destination = ends.get(keyOf(from, mark)) ?? this.fromGenerated(from, end);
      return start === end ? [] : { address: end, bytes: from.machine.jumpBytes(end, destination) };
    });
  }

  /** Where the function's own code starts, past any entry probes and any jump to a replacement. */
  body(entry: number): number {
    return this.toInstruction(entry, false);
  }

  private fromGenerated(from: Patch, start: number): number {
    // The bound is for a loop of nothing but jumps.
    let pc = start;
    for (let steps = 0; from.contains(pc) && steps <= 2 * from.markCount + 8; steps++) {
      const mark = from.markAt(pc);
      const span = from.span(mark);
      const state = from.state(mark);
      const isAtStart = pc === from.startOf(mark);
      if (span === Span.copied) return this.toInstruction(state + pc - from.startOf(mark), true);
      if (span === Span.transit && isAtStart && from.has(mark, MarkFlag.leads))
        return this.toInstruction(state, false);
      if (span === Span.glue || (span === Span.branch && !isAtStart)) pc = follow(from, pc);
      else if (!isAtStart || span === Span.transit || span === Span.undo) return pc;
      else if (span !== Span.probe || from.has(mark, MarkFlag.substitutes))
        return this.toInstruction(state, true);
      else {
        const twin = this.twinOf(from, mark);
        if (twin !== NONE) return twin;
        pc = from.endOf(mark);
      }
    }
    return this.toInstruction(from.contains(pc) ? from.state(from.markAt(pc)) : pc, false);
  }

  /** The start of the same probe in the new code. */
  private twinOf(from: Patch, probe: number): number {
    const { to } = this;
    const [tag, state, source] = [from.tag(probe) & ~INCIDENTAL, from.state(probe), from.source(probe)];
    for (let mark = 0; to && mark < to.markCount; mark++) {
      if ((to.tag(mark) & ~INCIDENTAL) === tag && to.state(mark) === state && to.source(mark) === source)
        return to.startOf(mark);
    }
    return NONE;
  }

  private toInstruction(address: number, hasRunProbes: boolean): number {
    const { to } = this;
    const mark = to ? markFor(to, address, hasRunProbes) : NONE;
    if (!to || mark === NONE) {
      const neighbour = this.neighbours.find((patch) => isInsideDoor(patch, address));
      return neighbour ? new Migration(null, neighbour).toInstruction(address, true) : address;
    }
    if (to.span(mark) === Span.pinned) return address;
    return to.startOf(mark) + (to.span(mark) === Span.copied ? address - to.state(mark) : 0);
  }
}

/** The first mark that stands for an original instruction, or with `hasRunProbes` false, for a probe before it. */
function markFor(patch: Patch, address: number, hasRunProbes: boolean): number {
  let inside = NONE;
  for (let mark = 0; mark < patch.markCount; mark++) {
    const span = patch.span(mark);
    const state = patch.state(mark);
    if (
      span === Span.copied &&
      address > state &&
      address < state + patch.endOf(mark) - patch.startOf(mark)
    ) {
      if (inside === NONE && startsInstruction(patch, mark, address)) inside = mark;
    } else if (state === address) {
      const isProbe =
        span === Span.probe &&
        patch.has(mark, hasRunProbes ? MarkFlag.substitutes : MarkFlag.substitutes | MarkFlag.leads);
      if (isProbe || span <= Span.pinned) return mark;
    }
  }
  return inside;
}

/** Instructions can overlap, so an address within a copied run need not be one of that run's. */
function startsInstruction(patch: Patch, mark: number, address: number): boolean {
  const wanted = patch.startOf(mark) + address - patch.state(mark);
  let pc = patch.startOf(mark);
  for (; pc < wanted; pc += scan.length) patch.isa.scan(patch.data.code, pc - patch.start, pc, scan);
  return pc === wanted;
}

function isInsideDoor({ data: { doors, bias } }: Patch, pc: number): boolean {
  return doors.some(({ address, size }) => pc - bias > address && pc - bias < address + size);
}

function isPinned(patch: Patch, address: number): boolean {
  const mark = markFor(patch, address, true);
  return mark !== NONE && patch.span(mark) === Span.pinned;
}

/** Where control goes from one instruction of glue. */
function follow(patch: Patch, pc: number): number {
  const { code } = patch.data;
  patch.isa.scan(code, pc - patch.start, pc, scan);
  if (scan.flow === "jump") return scan.target;
  if (scan.flow !== "indirect-jump") return pc + scan.length;
  return Number(
    new DataView(code.buffer, code.byteOffset).getBigUint64(scan.dataAddress - patch.start, true),
  );
}
