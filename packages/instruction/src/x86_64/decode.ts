import type { Condition, Flow, Instruction, MemoryAccess, Operand, PcRelativeField } from "../instruction.js";
import { Scan } from "../isa.js";
import type { RegisterSet } from "../register-set.js";
import { Layout } from "./encoding/layout.js";
import { readLayout } from "./encoding/read-layout.js";
import { conditionOf, hasTarget, scan } from "./scan.js";
import { formSemantics } from "./semantics/form-semantics.js";
import { formOf } from "./semantics/forms.js";
import { icedSemantics, unknownSemantics } from "./semantics/iced-semantics.js";
import { formatInstruction } from "./semantics/iced.js";
import type { Semantics } from "./semantics/semantics.js";

const scanned = new Scan();
const layout = new Layout();

class X86Instruction implements Instruction {
  readonly length: number;
  readonly flow: Flow;
  readonly target: number | null;
  readonly pcRelative: PcRelativeField | null;
  readonly isNop: boolean;
  readonly isBranchMarker: boolean;
  readonly isSystemCall: boolean;
  readonly #code: Uint8Array;
  readonly #offset: number;
  #known: Semantics | undefined;

  constructor(
    code: Uint8Array,
    offset: number,
    readonly address: number,
  ) {
    scan(code, offset, address, scanned);
    const { dataOffset, dataAddress, flow } = scanned;
    this.length = scanned.length;
    this.flow = flow;
    this.target = hasTarget(flow) ? scanned.target : null;
    this.pcRelative = dataOffset ? { address: dataAddress, offset: dataOffset, size: 4 } : null;
    this.isNop = scanned.isNop;
    this.isBranchMarker = scanned.isBranchMarker;
    this.isSystemCall = scanned.isSystemCall;
    this.#code = code;
    this.#offset = offset;
  }

  get end(): number {
    return this.address + this.length;
  }

  get bytes(): Uint8Array {
    return this.#code.subarray(this.#offset, this.#offset + this.length);
  }

  get condition(): Condition | null {
    return readLayout(this.#code, this.#offset, layout) ? conditionOf(layout) : null;
  }

  get mnemonic(): string {
    return this.#semantics.mnemonic;
  }

  get operands(): readonly Operand[] {
    return this.#semantics.operands;
  }

  get memoryAccesses(): readonly MemoryAccess[] {
    return this.#semantics.memoryAccesses;
  }

  get stackChange(): number | null {
    return this.#semantics.stackChange;
  }

  get reads(): RegisterSet {
    return this.#semantics.reads;
  }

  get writes(): RegisterSet {
    return this.#semantics.writes;
  }

  get overwrites(): RegisterSet {
    return this.#semantics.overwrites;
  }

  toString(): string {
    return this.flow === "invalid" ? "(bad)" : formatInstruction(this.bytes, this.address);
  }

  get #semantics(): Semantics {
    return (this.#known ??= this.#workOutSemantics());
  }

  #workOutSemantics(): Semantics {
    if (!readLayout(this.#code, this.#offset, layout)) return unknownSemantics();
    const form = formOf(layout);
    const { bytes, address } = this;
    return form ? formSemantics(form, bytes, address, layout) : icedSemantics(bytes, address, layout);
  }
}

export function decode(bytes: Uint8Array, offset: number, address: number): Instruction {
  if (!Number.isInteger(offset) || offset < 0) throw new RangeError(`cannot decode at offset ${offset}`);
  if (!Number.isInteger(address))
    throw new RangeError(`the address to decode at must be a whole number, not ${address}`);
  return new X86Instruction(bytes, offset, address);
}

/** Where the parts of a valid instruction lie, for those who encode a variant of it. */
export function layoutOf(instruction: Instruction): Layout {
  const parts = new Layout();
  if (!readLayout(instruction.bytes, 0, parts)) {
    throw new RangeError(`the bytes at 0x${instruction.address.toString(16)} are no x86-64 instruction`);
  }
  return parts;
}
