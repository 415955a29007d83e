import type { Condition, Flow, Instruction, MemoryAccess, Operand, PcRelativeField } from "../instruction.js";
import { checkPlace, Scan } from "../isa.js";
import type { RegisterSet } from "../register-set.js";
import type { Semantics } from "../semantics.js";
import type { Layout } from "./encoding/layout.js";
import { readLayout } from "./encoding/read-layout.js";
import { conditionOf, hasTarget, scan } from "./scan.js";
import { formSemantics } from "./semantics/form-semantics.js";
import { formOf } from "./semantics/forms.js";
import { icedSemantics, unknownSemantics } from "./semantics/iced-semantics.js";
import { formatInstruction } from "./semantics/iced.js";

const scanned = new Scan();

class X86Instruction implements Instruction {
  readonly length: number;
  readonly flow: Flow;
  readonly target: number | null;
  readonly pcRelative: PcRelativeField | null;
  readonly isNop: boolean;
  readonly isBranchMarker: boolean;
  readonly isSystemCall: boolean;
  readonly #layout: Layout;
  readonly #code: Uint8Array;
  readonly #offset: number;
  #known: Semantics | undefined;

  constructor(
    layout: Layout,
    code: Uint8Array,
    offset: number,
    readonly address: number,
  ) {
    scan(layout, code, offset, address, scanned);
    const { dataOffset, dataAddress, flow } = scanned;
    this.length = scanned.length;
    this.flow = flow;
    this.target = hasTarget(flow) ? scanned.target : null;
    this.pcRelative = dataOffset ? { address: dataAddress, offset: dataOffset, size: 4 } : null;
    this.isNop = scanned.isNop;
    this.isBranchMarker = scanned.isBranchMarker;
    this.isSystemCall = scanned.isSystemCall;
    this.#layout = layout;
    this.#code = code;
    this.#offset = offset;
  }

  get isConditional(): boolean {
    return false;
  }

  get exclusive(): null {
    return null;
  }

  get end(): number {
    return this.address + this.length;
  }

  get bytes(): Uint8Array {
    return this.#code.subarray(this.#offset, this.#offset + this.length);
  }

  get condition(): Condition | null {
    const layout = this.#layout;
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
    return this.flow === "invalid"
      ? "(bad)"
      : formatInstruction(this.bytes, this.address, this.#layout.wordSize);
  }

  get #semantics(): Semantics {
    return (this.#known ??= this.#workOutSemantics());
  }

  #workOutSemantics(): Semantics {
    const layout = this.#layout;
    if (!readLayout(this.#code, this.#offset, layout)) return unknownSemantics(layout);
    const form = formOf(layout);
    const { bytes, address } = this;
    return form ? formSemantics(form, bytes, address, layout) : icedSemantics(bytes, address, layout);
  }
}

export function decode(layout: Layout, bytes: Uint8Array, offset: number, address: number): Instruction {
  checkPlace(offset, address);
  return new X86Instruction(layout, bytes, offset, address);
}

/** Fills `parts` from an instruction, which has to be valid. */
export function partsOf(instruction: Instruction, parts: Layout): Layout {
  if (!readLayout(instruction.bytes, 0, parts)) {
    const machine = parts.wordSize === 8 ? "x86-64" : "IA-32";
    throw new RangeError(`the bytes at 0x${instruction.address.toString(16)} are no ${machine} instruction`);
  }
  return parts;
}
