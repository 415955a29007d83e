import { holds } from "../image/addresses.js";
import type { Extent } from "../image/chart.js";
import type { Image } from "../image/image.js";
import type { Draft } from "./draft.js";
import type { FlowGraph } from "./flow-graph.js";
import type { AddressRange } from "./model.js";

/** How many instructions from a label are searched for a way back into known code. */
const REJOIN_REACH = 64;

/** Where a function's code is expected, whether or not control is known to get there. */
function ownRanges({ parts }: Image, draft: Draft): AddressRange[] {
  const { home } = draft;
  const others = draft.extents.slice(1);
  const companion = home.kind === "gap" ? null : parts.companionOf(home);
  if (companion && !draft.extentAt(companion.start)) others.push(companion);
  return [{ start: draft.entry, end: home.end }, ...others.filter((extent) => parts.belongsTo(extent, home))];
}

/** The ends of the tables that lie among the instructions, by their starts. */
function inlineTables({ code }: Image, draft: Draft): Map<number, number> {
  const tables = new Map<number, number>();
  for (const { cases } of draft.transfers) {
    if (cases?.table && code.isCode(cases.table.start)) tables.set(cases.table.start, cases.table.end);
  }
  return tables;
}

/**
 * The places in a function's extents where there seems to be code that the draft lacks. The draft may grow
 * between one and the next. Bytes that an instruction reads, or that decode badly, are passed over as data.
 */
export function* strayStarts(image: Image, draft: Draft): Generator<number> {
  const { code } = image;
  const tables = inlineTables(image, draft);
  const data = new Set<number>();
  const { references } = draft;
  for (let index = 0; index < references.length; index += 2) {
    if (!image.takesAddress(references[index], references[index + 1])) data.add(references[index + 1]);
  }

  for (const { start, end } of ownRanges(image, draft)) {
    for (let at = start; at < end;) {
      const { length, isNop, flow } = code.scan(at);
      const tableEnd = tables.get(at) ?? at;
      if (draft.hasInstructionAt(at)) at += length;
      else if (tableEnd > at) at = tableEnd;
      else if (code.nonCodeAt(at) > 0) at += code.nonCodeAt(at);
      else if (!data.has(at) && (isNop || flow === "breakpoint")) at += length;
      else if (!data.has(at) && !draft.isInsideInstruction(at) && image.decodesCleanly(at, end)) {
        yield at;
        at += length;
      } else {
        do at += code.isa.instructionAlignment;
        while (at < end && !draft.hasInstructionAt(at));
      }
    }
  }
}

/** The literals that a function loads and that were also taken for its code, as they may be once `$d` is stripped. */
export function poolsRunInto(image: Image, draft: Draft): number[] {
  const { references } = draft;
  if (image.isa.instructionAlignment === 1) return [];
  return references.filter(
    (named, index) =>
      index % 2 === 1 && draft.hasInstructionAt(named) && !image.takesAddress(references[index - 1], named),
  );
}

/** The instructions that nothing is known to lead to, other than those after a call that never returns. */
export function unexplainedCode(image: Image, draft: Draft, graph: FlowGraph): number[] {
  if (draft.home.kind === "gap") return [];
  return [...strayStarts(image, draft)].filter((start) => {
    const before = graph.lastStartingBy(start);
    const ending = before < 0 ? null : graph.ending(before);
    return ending !== "noreturn-call" && ending !== "halt";
  });
}

/** Whether the bytes at an address run, or jump, straight into an instruction that the draft has or to other code. */
export function rejoins(image: Image, draft: Draft, start: number, extent: Extent): boolean {
  if (draft.isInsideInstruction(start)) return false;
  for (let at = start, count = 0; count < REJOIN_REACH && at < extent.end; count++) {
    if (draft.hasInstructionAt(at)) return count > 0;
    const instruction = image.code.decode(at);
    const { flow, target } = instruction;
    if (flow === "invalid" || image.architecture.isImplausible(instruction)) return false;
    if (flow === "jump" && target !== null) {
      // glibc's start-up code for AArch64 ends in such a tail call to `main`, and passes on its address.
      const leaves = extent.kind !== "gap" && image.isa.instructionAlignment > 1 && !holds(extent, target);
      return (leaves || draft.hasInstructionAt(target)) && image.code.isCode(target);
    }
    if (flow === "return" || flow === "indirect-jump" || flow === "halt") return false;
    at = instruction.end;
  }
  return false;
}
