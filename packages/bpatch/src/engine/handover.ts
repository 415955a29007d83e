import { Migration, PatchError } from "@bpatch/codegen";
import { settings } from "../library/settings.js";
import type { AddressSpace, Edit, PausedThread, Transaction } from "../space/address-space.js";
import { Goroutines } from "./goroutines.js";
import { holderOf, type Installation, keyOf } from "./installation.js";
import type { Target } from "./mutation.js";
import { Stacks, wordBytes } from "./stacks.js";

/** A function's patch before and after. Null stands for its original code. */
export interface Change {
  readonly target: Target;
  readonly from: Installation | null;
  readonly to: Installation | null;
}

/** The change cannot be made until the program has run on a little. */
export class NotNow extends PatchError {}

/** A hop's island can be this far outside its function. */
const SURROUNDINGS = 256;

/** Gets the threads of a paused program from old patches to new ones. */
export class Handover {
  private readonly patchesAfter: Map<number, Installation | null>;

  /**
   * `old` are the patches that are out of use afterwards, in order of address. `current` gives the patch of a
   * function that does not change, and `neighbours` those that have a door in shared code afterwards.
   */
  constructor(
    private readonly changes: readonly Change[],
    private readonly old: readonly Installation[],
    private readonly current: (target: Target) => Installation | null,
    private readonly neighbours: readonly Installation[],
  ) {
    this.patchesAfter = new Map(changes.map(({ target, to }) => [keyOf(target), to]));
  }

  migration(target: Target, from: Installation | null): Migration {
    const next = this.patchesAfter.get(keyOf(target));
    const to = next === undefined ? this.current(target) : next;
    return new Migration(
      from?.patch ?? null,
      to?.patch ?? null,
      this.neighbours.map(({ patch }) => patch),
    );
  }

  /** Where threads go on, what to write for that, and which of the old patches a thread may still run. */
  plan(
    memory: AddressSpace,
    threads: readonly PausedThread[],
  ): Pick<Transaction, "moves" | "edits"> & { occupied: Set<Installation> } {
    const { old } = this;
    const { target } = this.changes.at(0) ?? old[0];
    const { isa } = target.object.code;
    const stacks = new Stacks(memory, isa, threads);
    this.checkGoroutines(memory, threads, stacks);
    const occupants = new Map<Installation, number[]>();
    const note = (address: number) => {
      const holder = holderOf(old, address);
      if (holder) occupants.set(holder, [...(occupants.get(holder) ?? []), address]);
      return address;
    };

    const moves = threads
      .map((thread) => ({ thread, pc: note(this.move(thread.pc, thread.restartsSystemCall)) }))
      .filter(({ thread, pc }) => pc !== thread.pc);
    const edits = stacks.interruptions.flatMap(({ slot, pc }): Edit[] => {
      const moved = note(this.move(pc, false));
      return moved === pc ? [] : [{ address: slot, bytes: wordBytes(moved, isa.addressSize) }];
    });
    // A return address is just past its call, and only probes and diversions make calls from generated code.
    const returns =
      old.length > 0
        ? stacks.wordsIn({ start: old[0].patch.start + 1, end: old[old.length - 1].patch.end })
        : [];
    for (const word of returns) if (holderOf(old, word - 1)?.patch.mayCallFrom(word - 1)) note(word - 1);
    // Code that is kept may yet be returned to from a stack that no thread is on now.
    for (const each of settings.baseTrampDeletion ? [] : old) {
      const callers = each.patch.probes().filter(({ callsOut }) => callsOut);
      occupants.set(each, [...(occupants.get(each) ?? []), ...callers.map(({ start }) => start)]);
    }

    for (const [each, addresses] of occupants)
      edits.push(...this.migration(each.target, each).forwarders(addresses));
    return { moves, edits, occupied: new Set(occupants.keys()) };
  }

  /** Throws if a goroutine will resume at an address that the new patches leave in no state to be run. */
  private checkGoroutines(
    memory: AddressSpace,
    threads: readonly PausedThread[],
    { interruptions }: Stacks,
  ): void {
    const patched = this.changes.flatMap(({ target, to }) => (to && target.parsed.isGo ? to : []));
    for (const object of new Set(patched.map(({ target }) => target.object))) {
      const waiting = new Goroutines(memory, object).resumptionAddresses([...threads, ...interruptions]);
      // Go's signal handler may have taken note of the interrupted address already.
      for (const pc of new Set([...waiting, ...interruptions.map((each) => each.pc)])) {
        const holder = patched.find((each) => isAround(each.target, pc) && strands(each, pc));
        if (holder)
          throw new NotNow(
            `a goroutine has been preempted at 0x${pc.toString(16)} in ${holder.target.parsed.name}, where the patch goes`,
          );
      }
    }
  }

  private move(pc: number, restartsSystemCall: boolean): number {
    const holder = holderOf(this.old, pc);
    if (holder) return this.migration(holder.target, holder).move(pc, restartsSystemCall);
    for (const { target, from } of this.changes) {
      const moved = isAround(target, pc) ? this.migration(target, from).move(pc, restartsSystemCall) : pc;
      if (moved !== pc) return moved;
    }
    return pc;
  }
}

/** Whether the original code from an address on can run into the middle of a door. */
function strands({ patch, target }: Installation, pc: number): boolean {
  const { graph } = target.parsed;
  const { doors, bias } = patch.data;
  if (doors.some(({ address, size }) => pc - bias > address && pc - bias < address + size)) return true;
  const coversBlock = doors.some(
    ({ address, size }) => graph.start(graph.lastStartingBy(address + size - 1)) > address,
  );
  return coversBlock && new Migration(null, patch).move(pc) !== pc;
}

function isAround({ object, parsed }: Target, pc: number): boolean {
  if (!object.contains(pc)) return false;
  const { graph } = parsed;
  const address = pc - object.bias;
  const block = graph.lastStartingBy(address + SURROUNDINGS);
  return block >= 0 && address < graph.end(block) + SURROUNDINGS;
}
