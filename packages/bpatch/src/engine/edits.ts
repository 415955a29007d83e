import type { AddressSpace, Edit } from "../space/address-space.js";

/** Edits this close are made as one, once there are enough of them for that to pay. */
const JOINING = { gap: 1024, edits: 16 };

/** Runs of edits, each starting at most `gap` bytes after the last one's end. Later edits stay later in their run. */
function runsOf(edits: readonly Edit[], gap: number): { start: number; end: number; members: number[] }[] {
  const order = edits.map((_, row) => row).sort((left, right) => edits[left].address - edits[right].address);
  const runs: { start: number; end: number; members: number[] }[] = [];
  for (const row of order) {
    const { address, bytes } = edits[row];
    let run = runs.at(-1);
    if (!run || address > run.end + gap) runs.push((run = { start: address, end: address, members: [] }));
    run.end = Math.max(run.end, address + bytes.length);
    run.members.push(row);
  }
  for (const { members } of runs) members.sort((left, right) => left - right);
  return runs;
}

function join(
  edits: readonly Edit[],
  gap: number,
  background: (address: number, size: number) => Uint8Array,
): Edit[] {
  return runsOf(edits, gap).map(({ start, end, members }) => {
    if (members.length === 1) return edits[members[0]];
    const bytes = background(start, end - start);
    for (const row of members) bytes.set(edits[row].bytes, edits[row].address - start);
    return { address: start, bytes };
  });
}

/** The same changes in fewer edits. What lies between them is written back as it is, so nothing may be running. */
export function joinNearby(memory: AddressSpace, edits: readonly Edit[]): readonly Edit[] {
  return edits.length < JOINING.edits
    ? edits
    : join(edits, JOINING.gap, (address, size) =>
        Uint8Array.prototype.slice.call(memory.read(address, size)),
      );
}

/** Joins edits that are at most `slack` bytes apart, where those bytes do not matter. */
export const joinAdjacent = (edits: readonly Edit[], slack: number): Edit[] =>
  join(edits, slack, (_, size) => new Uint8Array(size));
