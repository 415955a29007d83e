import type { Symtab } from "@bpatch/symtab";
import type { Target } from "./mutation.js";

/** Each `struct rseq_cs` has this size, and the address of its code at this offset. */
const DESCRIPTOR = { size: 32, start: 8 };

const known = new WeakMap<Symtab, number[]>();

function sequenceStarts(symtab: Symtab): number[] {
  const section = symtab.findSection("__rseq_cs");
  if (!section) return [];
  const slotOf = (row: number) => Number(section.address) + row * DESCRIPTOR.size + DESCRIPTOR.start;
  return Array.from({ length: Math.floor(section.size / DESCRIPTOR.size) }, (_, row) =>
    Number(symtab.pointerAt(slotOf(row)) ?? 0),
  );
}

/** The kernel makes a restartable sequence atomic by its addresses, so it would not be so in a copy. */
export function hasRestartableSequence({ object: { symtab }, parsed }: Target): boolean {
  let starts = known.get(symtab);
  if (!starts) known.set(symtab, (starts = sequenceStarts(symtab)));
  return starts.some((address) => parsed.graph.blockContaining(address) >= 0);
}
