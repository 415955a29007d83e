import { Migration, PatchError, patchMachineFor } from "@bpatch/codegen";
import { now } from "../library/clock.js";
import type { AddressSpace, Edit, PausedThread, Range, Trap } from "../space/address-space.js";
import type { MappedObject } from "../space/mapped-object.js";
import { CodeHeap } from "./code-heap.js";
import { joinAdjacent, joinNearby } from "./edits.js";
import { type Change, Handover, NotNow } from "./handover.js";
import {
  hasSharedDoor,
  holderOf,
  type Installation,
  keyOf,
  sortedByAddress,
  startOf,
} from "./installation.js";
import type { Target } from "./mutation.js";
import { Shortcuts } from "./shortcuts.js";

/** A function's next patch, or null for the code that we found it with. */
export interface Exchange {
  readonly target: Target;
  readonly next: Installation | null;
}

/** How long to wait for a safe moment, and how long to let the program run between tries. */
const PATIENCE_MS = { total: 1000, between: 5 };

/** Puts patches into the program and takes them out, whatever its threads are doing. */
export class Installer {
  hasOneThread = false;
  private installed = new Map<number, Installation>();
  /** What earlier mutators left. While a patch of ours is in force instead, it detours through their probes. */
  private inherited = new Map<number, Installation>();
  private withSharedDoors: readonly Installation[] = [];
  /** Patches that are out of use, but in which a thread may still be. */
  private retired: readonly Installation[] = [];
  /** For each function whose original can be called, the address of a jump to its body. */
  private bodyEntries = new Map<number, number>();
  /** Made when first asked for. */
  private index:
    { byAddress: Installation[]; hops: Map<number, { target: Target; address: number }> } | undefined;

  constructor(
    private readonly memory: AddressSpace,
    private readonly code: CodeHeap,
    readonly shortcuts = new Shortcuts(memory),
  ) {}

  fork(memory: AddressSpace, code: CodeHeap): Installer {
    const copy = new Installer(memory, code, new Shortcuts(memory, this.shortcuts));
    copy.hasOneThread = this.hasOneThread;
    copy.installed = new Map(this.installed);
    copy.inherited = new Map(this.inherited);
    copy.withSharedDoors = this.withSharedDoors;
    copy.retired = this.retired;
    copy.bodyEntries = new Map(this.bodyEntries);
    return copy;
  }

  of(target: Target): Installation | null {
    return this.installed.get(keyOf(target)) ?? null;
  }

  inheritedFor(target: Target): Installation | null {
    return this.inherited.get(keyOf(target)) ?? null;
  }

  all(): Iterable<Installation> {
    return this.installed.values();
  }

  /** Takes note of an earlier mutator's patch, which is in force. */
  adopt(installation: Installation): void {
    const key = keyOf(installation.target);
    this.installed.set(key, installation);
    this.inherited.set(key, installation);
    this.shortcuts.adopt(installation);
    if (hasSharedDoor(installation)) this.withSharedDoors = [...this.withSharedDoors, installation];
    if (installation.inherited?.bodyEntry) this.bodyEntries.set(key, installation.inherited.bodyEntry);
    this.index = undefined;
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
  bodyEntry(target: Target): number {
    const key = keyOf(target);
    let address = this.bodyEntries.get(key);
    if (address === undefined) {
      const size = bodyJump(target, null, key).length;
      const within = inReachOf(target, [this.of(target)?.patch, this.inheritedFor(target)?.patch]);
      address = this.code.place(target, () => ({ size }), within).address;
      this.memory.write(address, bodyJump(target, this.of(target), address));
      this.bodyEntries.set(key, address);
    }
    return address;
  }

  isBodyEntryIn(object: MappedObject, address: number): boolean {
    return [...this.bodyEntries].some(([key, entry]) => entry === address && object.contains(key));
  }

  /** Where a function's next patch has to be, for the jumps that will lead there from our other code. */
  rangeFor(target: Target): Range {
    const start = this.bodyEntries.get(keyOf(target));
    const bodyEntry = start === undefined ? undefined : { start, end: start + CodeHeap.sizeFor(1) };
    return inReachOf(target, [bodyEntry, this.inheritedFor(target)?.patch]);
  }

  /** Makes all of the exchanges at one moment. The program is paused only once their code is written. */
  exchange(exchanges: readonly Exchange[]): void {
    const { memory } = this;
    const changes = exchanges
      .map(({ target, next }): Change => ({
        target,
        from: this.of(target),
        to: next ?? this.inheritedFor(target),
      }))
      .filter(({ from, to }) => from !== to);
    if (changes.length === 0) return;
    const arriving = changes.flatMap(({ to }) => to ?? []);
    const leaving = changes.flatMap(({ from }) => from ?? []);
    for (const { address, bytes } of joinAdjacent(arriving.flatMap(imageOf), CodeHeap.sizeFor(1) - 1))
      memory.write(address, bytes);

    const [arrivingSet, leavingSet] = [new Set(arriving), new Set(leaving)];
    const old = sortedByAddress([...this.retired.filter((each) => !arrivingSet.has(each)), ...leaving]);
    const sharing = [
      ...this.withSharedDoors.filter((each) => !leavingSet.has(each)),
      ...arriving.filter(hasSharedDoor),
    ];
    const handover = new Handover(changes, old, (target) => this.of(target), sharing);
    const newDoors = arriving.flatMap(({ patch }) => patch.edits());
    const shortcuts = this.shortcuts.plan(changes, newDoors);
    const doors = [...shortcuts.before, ...leaving.flatMap(restorationOf), ...newDoors, ...shortcuts.after];
    const links = changes.flatMap((change) => this.linksFor(change, handover));
    const [removedTraps, addedTraps] = [leaving.flatMap(trapAddressesOf), arriving.flatMap(trapsOf)];

    const occupied = atSafeMoment(memory, (threads) => {
      const { moves, edits, occupied } = handover.plan(memory, threads);
      memory.commit({
        edits: [...joinNearby(memory, doors), ...edits, ...links],
        moves,
        removedTraps,
        addedTraps,
      });
      return occupied;
    });

    shortcuts.done();
    for (const { target, to } of changes) {
      if (to) this.installed.set(keyOf(target), to);
      else this.installed.delete(keyOf(target));
    }
    this.withSharedDoors = sharing;
    this.retired = old.filter((each) => occupied.has(each));
    for (const each of old) if (!occupied.has(each)) this.release(each);
    this.index = undefined;
  }

  /** Makes every counter exact under threads. */
  expectThreads(): void {
    const { memory } = this;
    if (!this.hasOneThread) return;
    this.hasOneThread = false;
    const unlocked = [...this.installed.values()].filter((each) => each.codeForOneThread);
    const edits = joinAdjacent(
      unlocked.flatMap((each) => imageOf({ ...each, codeForOneThread: undefined })),
      CodeHeap.sizeFor(1) - 1,
    );
    if (edits.length > 0)
      memory.whilePaused(() => memory.commit({ edits, moves: [], removedTraps: [], addedTraps: [] }));
  }

  /** Frees the patches that are out of use and that every thread has left by now. False if some have to stay. */
  collect(): boolean {
    const { memory, retired } = this;
    if (retired.length === 0) return true;
    const handover = new Handover([], retired, (target) => this.of(target), this.withSharedDoors);
    const occupied = memory.whilePaused((threads) => {
      const { moves, edits, occupied } = handover.plan(memory, threads);
      memory.commit({ edits, moves, removedTraps: [], addedTraps: [] });
      return occupied;
    });
    this.retired = retired.filter((each) => occupied.has(each));
    for (const each of retired) if (!occupied.has(each)) this.release(each);
    this.index = undefined;
    return this.retired.length === 0;
  }

  /** Gives back the memory of a patch that no thread can be in. */
  release({ patch, manifest, inherited }: Installation): void {
    if (!inherited) this.code.free(patch.start, patch.end - patch.start + manifest.length);
  }

  /** Drops the patches of an object that is gone. */
  forget(object: MappedObject): void {
    const { memory } = this;
    const isGone = ({ target }: Installation) => target.object === object;
    const gone = [...this.installed.values()].filter(isGone);
    for (const byKey of [this.installed, this.inherited, this.bodyEntries]) {
      for (const key of byKey.keys()) if (object.contains(key)) byKey.delete(key);
    }
    for (const each of [...gone, ...this.retired.filter(isGone)]) this.release(each);
    this.shortcuts.forget(object);
    this.retired = this.retired.filter((each) => !isGone(each));
    this.withSharedDoors = this.withSharedDoors.filter((each) => !isGone(each));
    this.index = undefined;
    const removedTraps = gone.flatMap(trapAddressesOf);
    if (removedTraps.length > 0)
      memory.whilePaused(() => memory.commit({ edits: [], moves: [], removedTraps, addedTraps: [] }));
  }

  /** The jumps outside a function that have to follow its patch: to its body, and back from inherited probes. */
  private linksFor({ target, to }: Change, handover: Handover): Edit[] {
    const bodyEntry = this.bodyEntries.get(keyOf(target));
    const links =
      bodyEntry === undefined ? [] : [{ address: bodyEntry, bytes: bodyJump(target, to, bodyEntry) }];
    const inherited = this.inheritedFor(target);
    if (!inherited) return links;
    if (to === inherited) return [...links, { address: to.patch.start, bytes: to.patch.data.code }];
    return [...links, ...handover.migration(target, inherited).detourReturns()];
  }

  private indexed() {
    if (this.index) return this.index;
    const hops = new Map<number, { target: Target; address: number }>();
    for (const { target, patch } of this.installed.values()) {
      const { doors, bias } = patch.data;
      for (const { island, instruction } of doors)
        if (island !== undefined) hops.set(island + bias, { target, address: instruction + bias });
    }
    const all = new Set([...this.installed.values(), ...this.inherited.values(), ...this.retired]);
    return (this.index = { byAddress: sortedByAddress([...all]), hops });
  }
}

function atSafeMoment<T>(memory: AddressSpace, work: (threads: readonly PausedThread[]) => T): T {
  for (const deadline = now() + PATIENCE_MS.total; ;) {
    try {
      return memory.whilePaused(work);
    } catch (error) {
      if (!(error instanceof NotNow)) throw error;
      if (now() > deadline) throw new PatchError(`${error.message}; let the program run, and try again`);
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, PATIENCE_MS.between);
    }
  }
}

function imageOf({ patch, manifest, inherited, codeForOneThread }: Installation): Edit[] {
  if (inherited) return [];
  return [
    { address: patch.start, bytes: codeForOneThread ?? patch.data.code },
    { address: patch.end, bytes: manifest },
  ];
}

function bodyJump(target: Target, installation: Installation | null, address: number): Uint8Array {
  const body = new Migration(null, installation?.patch ?? null).body(startOf(target));
  const { code, symtab, bias } = target.object;
  const { globalPointer } = symtab;
  return patchMachineFor(code.isa).entryBytes(
    address,
    body,
    globalPointer === null ? null : Number(globalPointer) + bias,
  );
}

function inReachOf({ object }: Target, others: readonly (Range | undefined)[]): Range {
  const { reach } = patchMachineFor(object.code.isa);
  const ranges = others.filter((range) => range !== undefined);
  return {
    start: Math.max(0, ...ranges.map(({ end }) => end - reach)),
    end: Math.min(...ranges.map(({ start }) => start + reach)),
  };
}

function originalBytes({ object }: Target, { address, bytes }: Edit): Edit {
  return { address, bytes: object.code.bytesAt(address - object.bias, bytes.length) };
}

const restorationOf = ({ target, patch }: Installation): Edit[] =>
  patch.edits().map((edit) => originalBytes(target, edit));

const trapAddressesOf = ({ patch }: Installation): number[] => patch.traps().map(({ address }) => address);

/** A trap cannot be taken out alone, since the code behind it leads into other doors' bytes: the whole patch goes. */
function trapsOf(installation: Installation): Trap[] {
  const { patch, target } = installation;
  return patch.traps().map((trap, row) => ({
    ...trap,
    undo:
      row === 0
        ? restorationOf(installation)
        : [originalBytes(target, { address: trap.address, bytes: patch.machine.trap })],
  }));
}
