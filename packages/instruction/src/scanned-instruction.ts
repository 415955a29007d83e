import type { Exclusive, Flow, MemoryAccess, Operand, PcRelativeField } from "./instruction.js";
import type { Scan } from "./isa.js";
import type { RegisterSet } from "./register-set.js";
import type { Semantics } from "./semantics.js";

export function hasTarget(flow: Flow): boolean {
  return flow === "conditional-jump" || flow === "call" || flow === "jump";
}

/** The part of an `Instruction` that a scan gives. An ISA adds the rest, and works it out on first use. */
export abstract class ScannedInstruction {
  readonly length: number;
  readonly flow: Flow;
  readonly isConditional: boolean;
  readonly exclusive: Exclusive | null;
  readonly target: number | null;
  readonly pcRelative: PcRelativeField | null;
  readonly isNop: boolean;
  readonly isBranchMarker: boolean;
  readonly isSystemCall: boolean;
  readonly #code: Uint8Array;
  readonly #offset: number;

  constructor(
    scan: Scan,
    code: Uint8Array,
    offset: number,
    readonly address: number,
  ) {
    const { dataOffset, dataAddress, flow, length } = scan;
    this.length = length;
    this.flow = flow;
    this.isConditional = scan.isConditional;
    this.exclusive = scan.exclusive;
    this.target = hasTarget(flow) ? scan.target : null;
    this.pcRelative = scan.isPcRelative
      ? { address: dataAddress, offset: dataOffset, size: dataOffset ? 4 : length }
      : null;
    this.isNop = scan.isNop;
    this.isBranchMarker = scan.isBranchMarker;
    this.isSystemCall = scan.isSystemCall;
    this.#code = code;
    this.#offset = offset;
  }

  get end(): number {
    return this.address + this.length;
  }

  get bytes(): Uint8Array {
    return this.#code.subarray(this.#offset, this.#offset + this.length);
  }

  get reads(): RegisterSet {
    return this.use.reads;
  }

  get writes(): RegisterSet {
    return this.use.writes;
  }

  get overwrites(): RegisterSet {
    return this.use.overwrites;
  }

  get operands(): readonly Operand[] {
    return this.use.operands;
  }

  get memoryAccesses(): readonly MemoryAccess[] {
    return this.use.memoryAccesses;
  }

  get stackChange(): number | null {
    return this.use.stackChange;
  }

  protected abstract get use(): Semantics;
}
