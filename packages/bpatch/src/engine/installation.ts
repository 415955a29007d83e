import type { Patch, TacticCounts } from "@bpatch/codegen";
import type { Range } from "../space/address-space.js";
import type { Diversions } from "./manifest.js";
import type { Target } from "./mutation.js";

/** A patch and the memory that it holds. It never changes, so a forked child can share its parent's. */
export interface Installation {
  readonly target: Target;
  readonly patch: Patch;
  /** What follows its code in memory. */
  readonly manifest: Uint8Array;
  readonly tactics: TacticCounts;
  /** Whether the calls of its function are worth leading straight to it. */
  readonly wantsShortcuts?: boolean;
  /** Quicker code, to write in place of the patch's own while the program has one thread. */
  readonly codeForOneThread?: Uint8Array;
  /** Set if an earlier mutator made it. Its memory is then not ours to free. */
  readonly inherited?: Diversions;
}

/** A function's run-time entry, by which the engine knows it. */
export const keyOf = ({ object, parsed }: Target): number => object.bias + parsed.address;

/** Where its direct calls go, and its patch starts. That may be past code that only sets a global pointer. */
export const startOf = ({ object, parsed }: Target): number => object.bias + parsed.graph.entry;

/** Whether its entry's door is in code that other functions run too. */
export const hasSharedDoor = ({ target: { parsed } }: Installation): boolean =>
  parsed.isShared(parsed.graph.entryBlock);

/** The bytes that it overwrites and that need not be its function's alone, by run-time address. */
export function borrowedBy(installation: Installation | null): Range[] {
  if (!installation) return [];
  const { patch, target } = installation;
  const { doors, bias } = patch.data;
  const isShared = hasSharedDoor(installation);
  const ranges: Range[] = [];
  const add = (address: number, size: number) =>
    ranges.push({ start: address + bias, end: address + bias + size });
  for (const { tactic, address, size, island } of doors) {
    if (tactic === "padding" || tactic === "hop" || isShared) add(address, size);
    if (island !== undefined && target.parsed.graph.blockContaining(island) < 0)
      add(island, patch.machine.jumpSize);
  }
  return ranges;
}

export const sortedByAddress = (installations: Installation[]): Installation[] =>
  installations.sort((left, right) => left.patch.start - right.patch.start);

/** Of installations in order of address, the one whose code holds an address. */
export function holderOf(sorted: readonly Installation[], address: number): Installation | null {
  let low = 0;
  for (let high = sorted.length; low < high;) {
    const middle = (low + high) >>> 1;
    if (sorted[middle].patch.end <= address) low = middle + 1;
    else high = middle;
  }
  return sorted[low]?.patch.contains(address) ? sorted[low] : null;
}
