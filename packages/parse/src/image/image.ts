import { type Instruction, type Isa, type Register, RegisterSet, type Scan } from "@bpatch/instruction";
import type { Symtab } from "@bpatch/symtab";
import { type Architecture, architectureFor } from "../architecture.js";
import type { Idioms } from "../idioms.js";
import { constant, type Term } from "../jumps/term.js";
import { Chart, type Extent } from "./chart.js";
import { CodeBytes } from "./code-bytes.js";
import { ColdParts } from "./cold-parts.js";
import { DataBytes } from "./data-bytes.js";
import { isaOf } from "./machine.js";
import { Sweeper } from "./sweep.js";

/** One file as the analyses see it: its bytes, and what its tables say about them. */
export class Image {
  readonly isa: Isa;
  readonly architecture: Architecture;
  /** Whether a constant can be an address, as it cannot in position-independent code. */
  readonly hasAbsoluteAddresses: boolean;
  readonly code: CodeBytes;
  readonly data: DataBytes;
  readonly chart: Chart;
  readonly idioms: Idioms | null;
  readonly sweeper: Sweeper;
  readonly parts: ColdParts;

  constructor(readonly symtab: Symtab) {
    this.isa = isaOf(symtab);
    this.architecture = architectureFor(this.isa);
    this.hasAbsoluteAddresses = !symtab.isPositionIndependent;
    this.code = new CodeBytes(symtab, this.isa);
    this.data = new DataBytes(symtab);
    this.chart = new Chart(symtab, this.code);
    this.idioms = this.architecture.idiomsOf?.(this) ?? null;
    this.sweeper = new Sweeper(this);
    this.parts = new ColdParts(this);
  }

  /** The address that a scanned instruction names other than by branching, or 0. */
  namedBy(address: number, scan: Scan): number {
    if (scan.dataOffset !== 0) return scan.dataAddress;
    return (this.idioms?.namedBy(address) ?? 0) || (this.hasAbsoluteAddresses ? scan.constant : 0);
  }

  /** Whether an instruction that names an address takes it or indexes from it, rather than using what is there. */
  takesAddress(instruction: number, address: number): boolean {
    const isBased = this.idioms?.namedBy(instruction) === address;
    return !this.code
      .decode(instruction)
      .memoryAccesses.some(
        ({ base, index, displacement }) =>
          index === null && (isBased || (displacement === address && base === null)),
      );
  }

  /** If the instruction at an address is a call that only reads the program counter, what else it sets. */
  pcReadAt(address: number): RegisterSet | null {
    const { flow, target, length } = this.code.scan(address);
    if (flow !== "call" || !this.idioms) return null;
    return target === address + length ? RegisterSet.empty : this.idioms.setByHelper(target);
  }

  /** The new value of a register that an instruction writes, or that a helper which it calls does. */
  assigned(instruction: Instruction, register: Register): Term {
    const known = this.idioms?.resultOf(instruction, register) ?? null;
    return known === null ? this.architecture.semantics.assigned(instruction, register) : constant(known);
  }

  /** Whether the bytes up to the next transfer of control could be a program's. */
  decodesCleanly(start: number, limit: number): boolean {
    for (let at = start; at < limit;) {
      const instruction = this.code.decode(at);
      if (
        instruction.flow === "invalid" ||
        instruction.end > limit ||
        this.architecture.isImplausible(instruction)
      )
        return false;
      if (instruction.target !== null && !this.code.isCode(instruction.target)) return false;
      if (instruction.flow !== "next") break;
      at = instruction.end;
    }
    return true;
  }

  /** Where the function starts that an extent describes. An unwind entry may start before it. */
  entryOf({ kind, start, end }: Extent): number {
    if (kind !== "frame") return start;
    const { isNop } = this.code.scan(start);
    // A signal trampoline's starts a byte early, since unwinders look just below a return address.
    if ((isNop || start % 2 === 1) && this.symtab.frameAt(start)?.isSignalFrame)
      return start + 1 < end ? start + 1 : start;
    // Hand-written code may open the entry first and align the function after.
    const { functionAlignment } = this.architecture;
    const aligned = isNop && start % functionAlignment !== 0 ? this.code.skipFiller(start, end) : start;
    return aligned < end && aligned % functionAlignment === 0 ? aligned : start;
  }

  isGo(address: number): boolean {
    return this.symtab.goFunctions?.functionAt(address) != null;
  }

  /**
   * The stack height by the unwind table: null where it has no entry, and infinity where it counts from
   * something other than the stack pointer, which means that a frame has been built.
   */
  describedHeightAt(address: number, frame = this.symtab.frameAt(address)): number | null {
    const cfa = frame?.rowAt(address)?.cfa;
    if (!cfa) return null;
    const { registers } = this.isa;
    if (cfa.kind !== "register" || cfa.register !== registers.describe(registers.stackPointer).dwarf)
      return Infinity;
    return cfa.offset - this.architecture.returnAddressSize;
  }
}
