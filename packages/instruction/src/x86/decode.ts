import type { Condition, Instruction } from "../instruction.js";
import { checkPlace, Scan } from "../isa.js";
import { ScannedInstruction } from "../scanned-instruction.js";
import type { Semantics } from "../semantics.js";
import type { Layout } from "./encoding/layout.js";
import { readLayout } from "./encoding/read-layout.js";
import { conditionOf, scan } from "./scan.js";
import { formSemantics } from "./semantics/form-semantics.js";
import { formOf } from "./semantics/forms.js";
import { icedSemantics, unknownSemantics } from "./semantics/iced-semantics.js";
import { formatInstruction } from "./semantics/iced.js";

const scanned = new Scan();

class X86Instruction extends ScannedInstruction implements Instruction {
  readonly #layout: Layout;
  #known: Semantics | undefined;

  constructor(layout: Layout, code: Uint8Array, offset: number, address: number) {
    scan(layout, code, offset, address, scanned);
    super(scanned, code, offset, address);
    this.#layout = layout;
  }

  get condition(): Condition | null {
    return this.flow !== "invalid" && readLayout(this.bytes, 0, this.#layout)
      ? conditionOf(this.#layout)
      : null;
  }

  get mnemonic(): string {
    return this.use.mnemonic;
  }

  override toString(): string {
    return this.flow === "invalid"
      ? "(bad)"
      : formatInstruction(this.bytes, this.address, this.#layout.wordSize);
  }

  protected get use(): Semantics {
    return (this.#known ??= this.#workOutSemantics());
  }

  #workOutSemantics(): Semantics {
    const layout = this.#layout;
    const { bytes, address } = this;
    if (this.flow === "invalid" || !readLayout(bytes, 0, layout)) return unknownSemantics(layout);
    const form = formOf(layout);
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
