import type { ParsedFunction } from "@bpatch/parse";
import type { DebugVariable } from "@bpatch/symtab";
import type { BPatch_object } from "../image/object.js";

/** How far the stack pointer is below the frame's address. Null where that is not known. */
export interface FrameHeights {
  /** By its DWARF number. */
  readonly stackPointer: number;
  readonly here: number | null;
  /** Between the prologue and the epilogue. */
  inBody(): number | null;
}

function greatestHeight(fn: ParsedFunction): number | null {
  const addresses = fn.blocks.flatMap((_, block) => fn.graph.instructionAddresses(block));
  const heights = addresses.map((address) => fn.stackHeightAt(address));
  return heights.reduce((most, each) => (most === null || each === null ? null : Math.max(most, each)), 0);
}

/**
 * Where a call pushes nothing, a frame has one size, and clang describes only that: its tables and locations are wrong
 * in a prologue or an epilogue. Our own analysis is then what to go by. Undefined on other machines.
 */
export function frameHeights(
  object: BPatch_object,
  { container }: DebugVariable,
  pc: number,
): FrameHeights | undefined {
  if (!container) return undefined;
  const { symtab, code } = object.mapped;
  const entry = Number(container.entry);
  const rule = symtab.frameAt(entry, { debugFile: true })?.rowAt(entry)?.cfa;
  if (rule?.kind !== "register" || rule.offset !== 0) return undefined;
  const fn = code.functionAt(entry);
  return { stackPointer: rule.register, here: fn.stackHeightAt(pc), inBody: () => greatestHeight(fn) };
}
