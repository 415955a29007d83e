import type { Draft } from "../flow/draft.js";
import type { Image } from "../image/image.js";
import { LONGEST_TABLE } from "./bounds.js";
import type { TableReader } from "./tables.js";
import type { Term } from "./term.js";

/** How many instructions are searched for arithmetic on a label's address. */
const ARITHMETIC_REACH = 12;
/** How many words that are no label may lie between two that are, as in an array of structures. */
const WIDEST_SPACING = 8;

export interface TakenLabels {
  readonly labels: readonly number[];
  /** Whether one of them is a base from which other addresses are computed. */
  readonly hasArithmetic: boolean;
}

/**
 * The labels whose address a function takes, or finds in a table that it names. A computed goto can go to these
 * and nowhere else.
 */
export function takenLabels(image: Image, draft: Draft, tables: TableReader): TakenLabels {
  const { code, data, sweeper, isa } = image;
  const labels = new Set<number>();
  let hasArithmetic = false;
  const isLabel = (address: number) => {
    const extent = address !== draft.entry && code.isCode(address) ? tables.ownExtentAt(address) : null;
    if (!extent || address === draft.home.start) return false;
    return (
      draft.hasInstructionAt(address) ||
      (sweeper.of(extent).startsInstruction(address) && image.decodesCleanly(address, extent.end))
    );
  };
  const inlineTables = new Set(draft.transfers.map(({ cases }) => cases?.table?.start));
  const read = new Set<number>();

  for (const extent of draft.extents) {
    for (const [address, instructions] of sweeper.of(extent).references) {
      // A gap may also hold other functions.
      if (extent.kind === "gap" && !instructions.some((at) => draft.hasInstructionAt(at))) continue;
      if (code.isCode(address)) {
        const takers =
          inlineTables.has(address) || !isLabel(address)
            ? []
            : instructions.filter((at) => image.takesLabel(at, address));
        if (takers.length > 0) labels.add(address);
        hasArithmetic ||= takers.some((at) => feedsArithmetic(image, at));
      } else if (address % isa.addressSize === 0) {
        for (
          let slot = address, misses = 0;
          misses < WIDEST_SPACING && !read.has(slot) && slot - address < LONGEST_TABLE * isa.addressSize;
          slot += isa.addressSize
        ) {
          read.add(slot);
          const value = data.read(slot, isa.addressSize, false);
          if (value === null) break;
          const isFound = isLabel(value);
          if (isFound) labels.add(value);
          misses = isFound ? 0 : misses + (value === 0 && labels.size > 0 ? WIDEST_SPACING / 256 : 1);
        }
      }
    }
  }
  return { labels: [...labels], hasArithmetic };
}

function feedsArithmetic({ code, architecture, isa }: Image, taker: number): boolean {
  let instruction = code.decode(taker);
  let holders = instruction.writes.intersection(isa.registers.general);
  const isSumOfHolder = ({ kind, registers }: Term) => kind === "sum" && registers.intersects(holders);
  for (let count = 0; count < ARITHMETIC_REACH && !holders.isEmpty && instruction.flow === "next"; count++) {
    instruction = code.decode(instruction.end);
    if (architecture.semantics.stored(instruction).some(({ value }) => isSumOfHolder(value))) return true;
    for (const register of instruction.writes.intersection(isa.registers.general)) {
      const value = architecture.semantics.assigned(instruction, register);
      if (isSumOfHolder(value)) return true;
      holders =
        value.kind === "register" && holders.has(value.n)
          ? holders.with(register)
          : holders.without(register);
    }
  }
  return false;
}
