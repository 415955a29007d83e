import type { AddressSpace, Range } from "../space/address-space.js";
import type { MappedObject } from "../space/mapped-object.js";

/** Lower addresses stay unmapped, so that a null pointer with an offset still faults. */
const LOWEST_ADDRESS = 0x10_0000;
/** Addresses that fit an instruction's 32-bit field, short of where sanitizers keep their shadow. */
export const LOW_MEMORY: Range = { start: 0x1000_0000, end: 0x7ff0_0000 };
/** Left free below the main stack, for it to grow into. */
const STACK_ALLOWANCE = 128 << 20;

/**
 * Where variables are best put: at addresses that an instruction can name. In a 32-bit space all are such, and what
 * counts is to leave whole the free stretch above the executable, which its heap and its large mappings share.
 */
export const dataWindow = (executable: MappedObject): Range =>
  executable.code.isa.addressSize === 4 ? { start: 0, end: executable.start } : LOW_MEMORY;

/** Where `size` bytes could be mapped within a window, the best place first. */
function candidates(memory: AddressSpace, size: number, window: Range, near: number): number[] {
  const { pageSize } = memory;
  const executable = memory.objects()[0];
  const found: { address: number; cost: number }[] = [];
  let below = { end: 0, isHeap: false };
  for (const mapping of memory.mappings()) {
    const start = Math.ceil(Math.max(below.end, window.start, LOWEST_ADDRESS) / pageSize) * pageSize;
    const limit = mapping.start - (mapping.grows === "down" ? STACK_ALLOWANCE : 0);
    const highest = Math.floor(Math.min(limit, window.end) / pageSize) * pageSize - size;
    if (highest >= start) {
      // The heap grows up from the executable's end, so a gap above either is used from its top, and last.
      const address = below.isHeap || highest < near ? highest : start;
      found.push({
        address,
        cost: Math.abs(address - near) + (below.isHeap ? 2 * window.end - 2 * address + 2 ** 32 : 0),
      });
    }
    const endsExecutable =
      executable !== undefined && mapping.end >= executable.end && mapping.start < executable.end + pageSize;
    below = { end: mapping.end, isHeap: mapping.grows === "up" || endsExecutable };
  }
  return found.sort((left, right) => left.cost - right.cost).map(({ address }) => address);
}

/** Maps memory within a window, as close to an address as does the program no harm. Null if there is no room. */
export function mapNear(
  memory: AddressSpace,
  use: "code" | "data",
  size: number,
  window: Range,
  near: number,
): number | null {
  for (const address of candidates(memory, size, window, near)) {
    const mapped = memory.map(use, size, address);
    if (mapped !== null) return mapped;
  }
  return null;
}
