import type { AddressLike, RangeTable } from "../elf/model.js";

export interface GoFunction {
  readonly name: string;
  readonly start: bigint;
  readonly end: bigint;
  /** Where the runtime resumes the function after a recovered panic. */
  readonly deferReturn: bigint | null;
  /** How far the stack pointer is below its value at entry. */
  stackDepthAt(address: AddressLike): number | null;
}

export interface GoFunctionTable extends RangeTable {
  functionOf(row: number): GoFunction;
  functionAt(address: AddressLike): GoFunction | null;
}
