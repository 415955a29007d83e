import { patchMachineFor } from "@bpatch/codegen";
import type { ParsedFunction } from "@bpatch/parse";
import type { AddressSpace, Edit } from "../space/address-space.js";
import type { MappedObject } from "../space/mapped-object.js";
import type { Change } from "./handover.js";
import { type Installation, keyOf, startOf } from "./installation.js";
import type { Target } from "./mutation.js";

/** Each caller has to be analysed, so only the nearest few are looked at, and no large ones. Sizes are in bytes. */
const SEARCH = { distance: 64 << 10, calls: 8, largestCaller: 4096 };
/** In a larger batch, most callers have patches of their own. */
const LARGEST_BATCH = 16;

const knownCalls = new WeakMap<ParsedFunction, number[]>();

/** The link-time addresses of some direct calls of a function. The answer depends only on the file. */
function callsOf({ object: { code, symtab }, parsed }: Target): number[] {
  let calls = knownCalls.get(parsed);
  if (calls) return calls;
  const address = parsed.graph.entry;
  const section = symtab.sectionAt(address) ?? symtab.segmentAt(address);
  const start = Math.max(address - SEARCH.distance, Number(section?.address ?? address));
  const isCall = (site: number) => {
    const frame = symtab.frameAt(site);
    if (!frame || frame.end - frame.start > SEARCH.largestCaller) return false;
    const graph = code.functionContaining(site)?.graph;
    const block = graph && !graph.hasOverlappingInstructions ? graph.blockContaining(site) : -1;
    return block >= 0 && graph?.last(block) === site;
  };
  calls = patchMachineFor(code.isa)
    .findCalls(code.bytesAt(start, address + SEARCH.distance - start), start, address)
    .sort((left, right) => Math.abs(left - address) - Math.abs(right - address))
    .slice(0, SEARCH.calls)
    .filter(isCall);
  knownCalls.set(parsed, calls);
  return calls;
}

/** Those of them that can get to an address, by their run-time addresses. */
function callsReaching(target: Target, address: number): number[] {
  const { reach } = patchMachineFor(target.object.code.isa);
  return callsOf(target)
    .map((site) => site + target.object.bias)
    .filter((site) => Math.abs(site - address) < reach);
}

function callTo({ object }: Target, site: number, destination: number): Edit {
  const machine = patchMachineFor(object.code.isa);
  return { address: site, bytes: machine.callBytes(site, machine.call.shortest, destination) };
}

/**
 * Calls that go straight to their callee's copy, which saves the jump at its entry. They stay at their addresses,
 * and nothing depends on them: one gives way to any door that wants its bytes.
 */
export class Shortcuts {
  /** The callee of each, by the call's run-time address. */
  private callees = new Map<number, Target>();
  private size = 0;

  constructor(
    private readonly memory: AddressSpace,
    parent?: Shortcuts,
  ) {
    this.callees = new Map(parent?.callees);
    this.size = parent?.size ?? 0;
  }

  covers(address: number): boolean {
    return this.overlapping(address, 1).length > 0;
  }

  /** Takes note of those that an earlier mutator has made for a patch. */
  adopt({ target, patch }: Installation): void {
    const arrival = patch.arrival();
    if (arrival === undefined) return;
    for (const site of callsReaching(target, arrival)) {
      if (this.isInMemory(callTo(target, site, arrival))) this.callees.set(site, target);
    }
    this.size = patch.machine.call.shortest;
  }

  /** The edits to make before and after those of some doors, and what to call once they have been made. */
  plan(changes: readonly Change[], doors: readonly Edit[]): { before: Edit[]; after: Edit[]; done(): void } {
    const changed = new Set(changes.map(({ target }) => keyOf(target)));
    const inTheWay = new Set(
      this.callees.size > 0
        ? doors.flatMap(({ address, bytes }) => this.overlapping(address, bytes.length))
        : [],
    );
    const going = new Map(
      [...this.callees].filter(([site, callee]) => inTheWay.has(site) || changed.has(keyOf(callee))),
    );
    const coming: { edit: Edit; target: Target }[] = [];
    for (const { target, to } of changes.length <= LARGEST_BATCH ? changes : []) {
      const arrival = to?.wantsShortcuts ? to.patch.arrival() : undefined;
      if (arrival === undefined) continue;
      for (const site of callsReaching(target, arrival)) {
        const edit = callTo(target, site, arrival);
        const isUnderDoor = doors.some(
          ({ address, bytes }) => address < site + edit.bytes.length && site < address + bytes.length,
        );
        if (!isUnderDoor && (going.has(site) || this.isInMemory(callTo(target, site, startOf(target)))))
          coming.push({ edit, target });
      }
    }
    return {
      before: [...going].map(([site, callee]) => callTo(callee, site, startOf(callee))),
      after: coming.map(({ edit }) => edit),
      done: () => {
        for (const site of going.keys()) this.callees.delete(site);
        for (const { edit, target } of coming) this.callees.set(edit.address, target);
        this.size = coming.at(0)?.edit.bytes.length ?? this.size;
      },
    };
  }

  forget(object: MappedObject): void {
    for (const site of this.callees.keys()) if (object.contains(site)) this.callees.delete(site);
  }

  private overlapping(address: number, length: number): number[] {
    const sites: number[] = [];
    for (let site = address - this.size + 1; site < address + length; site++)
      if (this.callees.has(site)) sites.push(site);
    return sites;
  }

  private isInMemory({ address, bytes }: Edit): boolean {
    return Buffer.compare(this.memory.read(address, bytes.length), bytes) === 0;
  }
}
