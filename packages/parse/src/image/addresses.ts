import type { AddressRange } from "../flow/model.js";

export function holds(range: AddressRange, address: number): boolean {
  return address >= range.start && address < range.end;
}

export function hex(address: number): string {
  return `0x${address.toString(16)}`;
}

/**
 * The same number, as a small integer if it fits. One read from a `Float64Array` is otherwise boxed wherever
 * it is stored, and so is all that is computed from it.
 */
export function compact(address: number | bigint): number {
  const value = Number(address);
  return (value | 0) === value ? value | 0 : value;
}
