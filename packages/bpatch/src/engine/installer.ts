import { Migration, patchMachineFor } from "@bpatch/codegen";
import { settings } from "../library/settings.js";
import type { AddressSpace, Edit, PausedThread, Trap } from "../space/address-space.js";
import type { MappedObject } from "../space/mapped-object.js";
import { CodeHeap } from "./code-heap.js";
import { joinAdjacent, joinNearby } from "./edits.js";
import { type Installation, keyOf } from "./installation.js";
import type { Target } from "./mutation.js";
import { Stacks, wordBytes } from "./stacks.js";

/** A function's next patch, or null for its original code. */
export interface Exchange {
  readonly target: Target;
  readonly next: Installation | null;
}

/** A hop's island can be this far outside its function. */
const SURROUNDINGS = 256;

/** Puts patches into the program and takes them out, whatever its threads are doing. */
export class Installer {
  private installed = new Map<number, Installation>();
  private withSharedDoors = new Set<Installation>();
  /** Patches that are out of use, but in which a thread may still be. */
  private retired: Installation[] = [];
  /** For each function whose original can be called, the address of a jump to its body. */
  private bodyEntries = new Map<number, number>();
  /** Made when first asked for. */
  private index:
    { byAddress: Installation[]; hops: Map<number, { target: Target; address: number }> } | undefined;

  constructor(
    private readonly memory: AddressSpace,
    private readonly code: CodeHeap,
  ) {}

  fork(memory: AddressSpace, code: CodeHeap): Installer {
    const copy = new Installer(memory, code);
    copy.installed = new Map(this.installed);
    copy.withSharedDoors = new Set(this.withSharedDoors);
    copy.retired = [...this.retired];
    copy.bodyEntries = new Map(this.bodyEntries);
    return copy;
  }

  of(target: Target): Installation | null {
    return this.installed.get(keyOf(target)) ?? null;
  }

  all(): Iterable<Installation> {
    return this.installed.values();
  }

  /** The patch, in use or not, whose code holds an address. */
  at(address: number): Installation | null {
    return holderOf(this.indexed().byAddress, address);
  }

  /** The instruction whose hop goes through an island at this address. */
  hopThrough(island: number): { target: Target; address: number } | null {
    return this.indexed().hops.get(island) ?? null;
  }

  /** An address at which to call a function's own code, whatever becomes of its entry. */
  bodyEntry(target: Target, allocate: (size: number) => number): number {
    const key = keyOf(target);
    let address = this.bodyEntries.get(key);
    if (address === undefined) {
      address = allocate(patchMachineFor(target.object.code.isa).jumpSize);
      this.memory.write(address, bodyJump(target, this.of(target), address));
      this.bodyEntries.set(key, address);
    }
    return address;
  }

  /** Makes all of the exchanges at one moment. The program is paused only once their code is written. */
  exchange(exchanges: readonly Exchange[]): void {
    const { memory } = this;
    const changes = exchanges.filter(({ target, next }) => next !== this.of(target));
    if (changes.length === 0) return;
    const arriving = changes.flatMap(({ next }) => next ?? []);
    const leaving = changes.flatMap(({ target }) => this.of(target) ?? []);
    const images = arriving.map(({ patch, image }) => ({ address: patch.start, bytes: image }));
    for (const { address, bytes } of joinAdjacent(images, CodeHeap.sizeFor(1) - 1))
      memory.write(address, bytes);

    const doors = [...leaving.flatMap(restorationOf), ...arriving.flatMap(({ patch }) => patch.edits())];
    const bodyEntries = changes.flatMap(({ target, next }) => {
      const address = this.bodyEntries.get(keyOf(target));
      return address === undefined ? [] : { address, bytes: bodyJump(target, next, address) };
    });
    const removedTraps = leaving.flatMap(({ patch }) => patch.traps().map(({ address }) => address));
    const addedTraps = arriving.flatMap(trapsOf);
    const candidates = sortedByAddress([...this.retired, ...leaving]);
    const sharing = [...this.withSharedDoors]
      .filter((each) => !leaving.includes(each))
      .concat(arriving.filter((each) => each.hasSharedDoor));
    const nexts = new Map(changes.map(({ target, next }) => [keyOf(target), next]));
    const neighbours = sharing.map(({ patch }) => patch);
    const migration = (target: Target, from: Installation | null) => {
      const next = nexts.get(keyOf(target));
      return new Migration(
        from?.patch ?? null,
        (next === undefined ? this.of(target) : next)?.patch ?? null,
        neighbours,
      );
    };

    const move = (pc: number, restartsSystemCall: boolean) => {
      const holder = holderOf(candidates, pc);
      if (holder) return migration(holder.target, holder).move(pc, restartsSystemCall);
      for (const { target } of changes) {
        const moved = isAround(target, pc)
          ? migration(target, this.of(target)).move(pc, restartsSystemCall)
          : pc;
        if (moved !== pc) return moved;
      }
      return pc;
    };

    const occupied = memory.whilePaused((threads) => {
      const { moves, stackEdits, occupants } = this.moveThreads(threads, changes[0].target, candidates, move);
      const forwarders = [...occupants].flatMap(([each, addresses]) =>
        migration(each.target, each).forwarders(addresses),
      );
      const edits = [...joinNearby(memory, doors), ...bodyEntries, ...forwarders, ...stackEdits];
      memory.commit({ edits, moves, removedTraps, addedTraps });
      return occupants;
    });

    for (const { target, next } of changes) {
      if (next) this.installed.set(keyOf(target), next);
      else this.installed.delete(keyOf(target));
    }
    this.withSharedDoors = new Set(sharing);
    this.retired = candidates.filter((each) => occupied.has(each));
    for (const each of candidates) if (!occupied.has(each)) this.release(each);
    this.index = undefined;
  }

  /** Gives back the memory of a patch that no thread can be in. */
  release({ patch, image }: Installation): void {
    this.code.free(patch.start, image.length);
  }

  /** Drops the patches of an object that is gone. */
  forget(object: MappedObject): void {
    const isGone = ({ target }: Installation) => target.object === object;
    const gone = [...this.installed.values()].filter(isGone);
    for (const each of gone) {
      this.installed.delete(keyOf(each.target));
      this.withSharedDoors.delete(each);
    }
    for (const key of this.bodyEntries.keys()) if (object.contains(key)) this.bodyEntries.delete(key);
    for (const each of [...gone, ...this.retired.filter(isGone)]) this.release(each);
    this.retired = this.retired.filter((each) => !isGone(each));
    this.index = undefined;
    const removedTraps = gone.flatMap(({ patch }) => patch.traps().map(({ address }) => address));
    if (removedTraps.length > 0)
      this.memory.whilePaused(() =>
        this.memory.commit({ edits: [], moves: [], removedTraps, addedTraps: [] }),
      );
  }

  private indexed() {
    if (this.index) return this.index;
    const hops = new Map<number, { target: Target; address: number }>();
    for (const { target, patch } of this.installed.values()) {
      const { doors, bias } = patch.data;
      for (const { island, instruction } of doors)
        if (island !== undefined) hops.set(island + bias, { target, address: instruction + bias });
    }
    return (this.index = { byAddress: sortedByAddress([...this.installed.values(), ...this.retired]), hops });
  }

  /** Works out where threads go on, and which of the old patches still hold one, and at what addresses. */
  private moveThreads(
    threads: readonly PausedThread[],
    sample: Target,
    old: readonly Installation[],
    move: (pc: number, restartsSystemCall: boolean) => number,
  ) {
    const stacks = new Stacks(this.memory, patchMachineFor(sample.object.code.isa), threads);
    const occupants = new Map<Installation, number[]>();
    const note = (address: number) => {
      const holder = holderOf(old, address);
      if (holder) occupants.set(holder, [...(occupants.get(holder) ?? []), address]);
      return address;
    };

    const moves = threads
      .map((thread) => ({ thread, pc: note(move(thread.pc, thread.restartsSystemCall)) }))
      .filter(({ thread, pc }) => pc !== thread.pc);
    const stackEdits = stacks.interruptions.flatMap(({ slot, pc }): Edit[] => {
      const moved = note(move(pc, false));
      return moved === pc ? [] : [{ address: slot, bytes: wordBytes(moved) }];
    });
    if (old.length > 0) {
      // A return address is just past its call, and only probes make calls from generated code.
      for (const word of stacks.wordsIn({
        start: old[0].patch.start + 1,
        end: old[old.length - 1].patch.end,
      })) {
        if (holderOf(old, word - 1)?.patch.describe(word - 1).inProbe) note(word - 1);
      }
    }
    // Code that is kept may yet be returned to from a stack that no thread is on now.
    for (const each of settings.baseTrampDeletion ? [] : old) {
      const callers = each.patch.probes().filter(({ callsOut }) => callsOut);
      occupants.set(each, [...(occupants.get(each) ?? []), ...callers.map(({ start }) => start)]);
    }
    return { moves, stackEdits, occupants };
  }
}

const sortedByAddress = (installations: Installation[]) =>
  installations.sort((left, right) => left.patch.start - right.patch.start);

function holderOf(sorted: readonly Installation[], address: number): Installation | null {
  let low = 0;
  for (let high = sorted.length; low < high;) {
    const middle = (low + high) >>> 1;
    if (sorted[middle].patch.end <= address) low = middle + 1;
    else high = middle;
  }
  return sorted[low]?.patch.contains(address) ? sorted[low] : null;
}

function isAround({ object, parsed }: Target, pc: number): boolean {
  if (!object.contains(pc)) return false;
  const { graph } = parsed;
  const address = pc - object.bias;
  if (address < graph.start(0) - SURROUNDINGS || address > graph.end(graph.blockCount - 1) + SURROUNDINGS)
    return false;
  const block = graph.lastStartingBy(address + SURROUNDINGS);
  return block >= 0 && address < graph.end(block) + SURROUNDINGS;
}

function bodyJump(target: Target, installation: Installation | null, address: number): Uint8Array {
  const body = new Migration(null, installation?.patch ?? null).body(keyOf(target));
  return patchMachineFor(target.object.code.isa).jumpBytes(address, body);
}

function originalBytes({ object }: Target, { address, bytes }: Edit): Edit {
  return { address, bytes: object.code.bytesAt(address - object.bias, bytes.length) };
}

const restorationOf = ({ target, patch }: Installation): Edit[] =>
  patch.edits().map((edit) => originalBytes(target, edit));

/** A trap cannot be taken out alone, since the code behind it leads into other doors' bytes: the whole patch goes. */
function trapsOf(installation: Installation): Trap[] {
  const { patch } = installation;
  return patch.traps().map((trap, row) => ({
    ...trap,
    undo:
      row === 0
        ? restorationOf(installation)
        : [originalBytes(installation.target, { address: trap.address, bytes: patch.machine.trap })],
  }));
}
