import type { Exclusive, Flow, Instruction, RegisterUse } from "./instruction.js";
import type { Register, RegisterSet } from "./register-set.js";

/** The few facts that a sweep over code needs. One object is filled again for each instruction. */
export class Scan {
  /** In bytes. Invalid bytes count as the ISA's shortest instruction. */
  length = 0;
  flow: Flow = "invalid";
  /** Where a direct jump or call goes. It means nothing for any other flow. */
  target = 0;
  /** Whether a call, a return or an indirect jump may go on to the following instruction instead. */
  isConditional = false;
  exclusive: Exclusive | null = null;
  /** Whether it has a pc-relative reference to data. */
  isPcRelative = false;
  /** Where the displacement of that reference starts in the instruction; 0 if it has none, or none of whole bytes. */
  dataOffset = 0;
  /** The address that the reference names. It means nothing unless `isPcRelative`. */
  dataAddress = 0;
  /** Whether a later instruction has to add the low bits of that address (`adrp`, `addpcis`). */
  isPartialAddress = false;
  /** An immediate that is wide enough to be an address, as in `mov edi, 0x401126`; 0 if it has none. */
  constant = 0;
  isNop = false;
  isBranchMarker = false;
  isSystemCall = false;
}

/** Throws unless these are an offset and an address that `Isa.decode` can take. */
export function checkPlace(offset: number, address: number): void {
  if (!Number.isInteger(offset) || offset < 0) throw new RangeError(`cannot decode at offset ${offset}`);
  if (!Number.isInteger(address))
    throw new RangeError(`the address to decode at must be a whole number, not ${address}`);
}

export type RegisterKind = "general" | "flag" | "vector" | "mask" | "float" | "system";

export interface RegisterDescription {
  readonly register: Register;
  readonly name: string;
  readonly kind: RegisterKind;
  /** In bytes; 0 for a single flag or for state with no fixed size. */
  readonly size: number;
  /** Its number in DWARF expressions and call-frame information, if it has one to itself. */
  readonly dwarf: number | null;
}

/** An ISA's registers. The sets named after a kind hold the registers of that kind. */
export interface RegisterFile extends Readonly<Record<RegisterKind | "all", RegisterSet>> {
  readonly stackPointer: Register;
  readonly framePointer: Register;
  describe(register: Register): RegisterDescription;
  byName(name: string): Register | null;
  byDwarfNumber(number: number): Register | null;
}

/** The instruction sets that processors run. */
export type ProcessorName = "x86_64" | "i386" | "aarch64" | "ppc64";

/** An instruction set. `address` is always where `bytes[offset]` lies in the program. */
export interface Isa {
  /** The name of its folder in every package. */
  readonly name: ProcessorName | "wasm";
  /** Its `e_machine` in an ELF header. */
  readonly machine: number;
  readonly addressSize: number;
  readonly maxInstructionLength: number;
  /** The shortest instruction's length. Every instruction's address and length are multiples of it. */
  readonly instructionAlignment: number;
  readonly registers: RegisterFile;
  /** Decodes one instruction. Bytes that are none, or are cut short, give one whose flow is `invalid`. */
  decode(bytes: Uint8Array, offset: number, address: number): Instruction;
  /** Decodes one instruction into `result`, allocating nothing. False if it is invalid. */
  scan(bytes: Uint8Array, offset: number, address: number, result: Scan): boolean;
  /**
   * The register use of the instructions from offset `start` up to `end`, run in order: `reads` leaves out what
   * an earlier one overwrote. It is much faster than decoding each. Invalid bytes may read and write anything.
   */
  registerUse(bytes: Uint8Array, start: number, end: number): RegisterUse;
}
