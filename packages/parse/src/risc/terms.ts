import type { Instruction, MemoryAddress, Register } from "@bpatch/instruction";
import type { Store } from "../architecture.js";
import {
  constant,
  low,
  masked,
  opaque,
  register,
  scaled,
  shifted,
  signed,
  sum,
  type Term,
} from "../jumps/term.js";

/** A number holds a mask of this many bits exactly. */
const WIDEST_MASK = 52;

/** The low `width` bits of a term, or null if a number cannot hold their mask. */
function lowBits(term: Term, width: number): Term | null {
  if (width === 8 || width === 16 || width === 32 || width === 64) return low(term, width / 8);
  return width > WIDEST_MASK ? null : masked(term, 2 ** width - 1);
}

/** `width` bits of a term from bit `from`, moved to bit `to` of a result that has `size` bytes. */
export function field(term: Term, size: number, from: number, width: number, to: number): Term | null {
  const reachesTop = (start: number) => start + width === 8 * size;
  const moved = from === 0 ? term : shifted(low(term, size), from);
  const kept = reachesTop(from) || reachesTop(to) ? moved : lowBits(moved, width);
  return kept && scaled(kept, 2 ** to);
}

export function addressOf({
  base,
  index,
  scale,
  displacement,
  indexSize = 8,
  isIndexSigned,
}: MemoryAddress): Term {
  let address = constant(displacement);
  if (index !== null)
    address = sum(scaled((isIndexSigned ? signed : low)(register(index), indexSize), scale), address);
  return base === null ? address : sum(register(base), address);
}

/** `values` are those of the general registers that a plain store puts side by side. Of any other, only the place is told. */
export function storesOf({ address: origin, memoryAccesses }: Instruction, values: readonly Term[]): Store[] {
  return memoryAccesses.flatMap((access) => {
    if (!access.isStore) return [];
    const address = addressOf(access);
    if (values.length === 0) return [{ address, size: access.size, value: opaque(origin) }];
    const size = access.size / values.length;
    return values.map((value, index) => ({
      address: sum(address, constant(index * size)),
      size,
      value: low(value, size),
    }));
  });
}

/** A value that is not worked out. Each result needs an origin of its own, between those of two instructions. */
export const unknownResult = ({ address }: Instruction, written: Register, most?: number): Term =>
  opaque(address + (written + 1) / 128, most);
