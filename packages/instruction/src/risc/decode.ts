import type { Condition, Instruction, RegisterUse } from "../instruction.js";
import { checkPlace, type Isa, type RegisterFile, Scan } from "../isa.js";
import { ScannedInstruction } from "../scanned-instruction.js";
import type { Semantics } from "../semantics.js";
import { UseCollector } from "../use-collector.js";
import { Encoding } from "./fields.js";
import { collectUse, formSemantics } from "./form-semantics.js";
import { type Form, invalidForm } from "./form.js";
import { plainText } from "./text.js";

const WORD = 4;

/** An instruction set of little-endian 32-bit words. */
export interface Machine {
  readonly registers: RegisterFile;
  /** Whether a word makes one instruction with the next. */
  isPrefix?(word: number): boolean;
  formOf(encoding: Encoding): Form;
  /** Null if the disassembler does not know the instruction. */
  disassemble(bytes: Uint8Array, address: number): string | null;
}

const wordAt = (bytes: Uint8Array, at: number) =>
  bytes[at] | (bytes[at + 1] << 8) | (bytes[at + 2] << 16) | (bytes[at + 3] << 24);

const encoding = new Encoding();

/** Fills `encoding` too. */
function readForm(machine: Machine, bytes: Uint8Array, offset: number, address: number): Form {
  encoding.prefix = 0;
  if (offset + WORD > bytes.length) return invalidForm;
  encoding.word = wordAt(bytes, offset);
  encoding.address = address;
  if (machine.isPrefix?.(encoding.word)) {
    if (offset + 2 * WORD > bytes.length) return invalidForm;
    encoding.prefix = encoding.word;
    encoding.word = wordAt(bytes, offset + WORD);
  }
  return machine.formOf(encoding);
}

const lengthOf = (form: Form) => (encoding.prefix === 0 || form.flow === "invalid" ? WORD : 2 * WORD);

function report(form: Form, result: Scan): boolean {
  result.length = lengthOf(form);
  result.flow = form.flow;
  result.target = form.target ? form.target(encoding) : 0;
  result.isConditional = form.isConditional;
  result.exclusive = form.exclusive;
  result.isPcRelative = form.dataAddress !== undefined;
  result.dataAddress = form.dataAddress ? form.dataAddress(encoding) : 0;
  result.isPartialAddress = form.isPartialAddress;
  result.dataOffset = result.constant = 0;
  result.isNop = form.isNop;
  result.isBranchMarker = form.isBranchMarker;
  result.isSystemCall = form.isSystemCall;
  return form.flow !== "invalid";
}

const scanned = new Scan();

class WordInstruction extends ScannedInstruction implements Instruction {
  readonly #machine: Machine;
  readonly #form: Form;
  readonly #word: number;
  readonly #prefix: number;
  #known: Semantics | undefined;

  constructor(machine: Machine, code: Uint8Array, offset: number, address: number) {
    const form = readForm(machine, code, offset, address);
    report(form, scanned);
    super(scanned, code, offset, address);
    this.#machine = machine;
    this.#form = form;
    this.#word = encoding.word;
    this.#prefix = encoding.prefix;
  }

  get condition(): Condition | null {
    return this.#form.condition?.(this.#encoding) ?? null;
  }

  get mnemonic(): string {
    return this.#form.isKnown ? this.#form.mnemonic : this.toString().split(" ")[0];
  }

  override toString(): string {
    if (this.flow === "invalid") return "(bad)";
    const text = this.#machine.disassemble(this.bytes, this.address);
    if (text !== null) return text;
    if (this.#form.isKnown) return plainText(this, this.#machine.registers);
    const words = this.length === WORD ? [this.#word] : [this.#prefix, this.#word];
    return `.long ${words.map((word) => `0x${(word >>> 0).toString(16)}`).join(", ")}`;
  }

  protected get use(): Semantics {
    return (this.#known ??= formSemantics(this.#form, this.#encoding, this.#machine.registers));
  }

  get #encoding(): Encoding {
    encoding.word = this.#word;
    encoding.prefix = this.#prefix;
    encoding.address = this.address;
    return encoding;
  }
}

const total = new UseCollector();
const one = new UseCollector();

function registerUse(machine: Machine, bytes: Uint8Array, start: number, end: number): RegisterUse {
  total.clear();
  for (let offset = start; offset < end;) {
    const form = readForm(machine, bytes, offset, 0);
    one.clear();
    collectUse(form, encoding, machine.registers, one);
    total.append(one);
    if (form.flow === "invalid") break;
    offset += lengthOf(form);
  }
  return total.result();
}

/** All of an `Isa` but its names. */
export function decoderFor(machine: Machine): Omit<Isa, "name" | "machine"> {
  return {
    addressSize: 8,
    maxInstructionLength: machine.isPrefix ? 2 * WORD : WORD,
    instructionAlignment: WORD,
    registers: machine.registers,
    decode(bytes, offset, address) {
      checkPlace(offset, address);
      return new WordInstruction(machine, bytes, offset, address);
    },
    scan: (bytes, offset, address, result) => report(readForm(machine, bytes, offset, address), result),
    registerUse: (bytes, start, end) => registerUse(machine, bytes, start, end),
  };
}
