import { type Instruction, type Isa, type Register, RegisterSet, type Scan } from "@bpatch/instruction";
import type { Symtab } from "@bpatch/symtab";
import { type Architecture, architectureFor } from "../architecture.js";
import type { Helper, Idioms } from "../idioms.js";
import { constant, rewrite, type Term } from "../jumps/term.js";
import { holds } from "./addresses.js";
import { Chart, type Extent } from "./chart.js";
import { CodeBytes } from "./code-bytes.js";
import { ColdParts } from "./cold-parts.js";
import { DataBytes } from "./data-bytes.js";
import { isaOf } from "./machine.js";
import { sortedSet } from "./sorted.js";
import { Sweeper } from "./sweep.js";

const PC_READ: Helper = { reads: RegisterSet.empty, writes: RegisterSet.empty, readsPc: true };
const USUAL_OUTER_PROLOGUE = 8;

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
  private built: number[] | undefined;

  constructor(readonly symtab: Symtab) {
    this.isa = isaOf(symtab);
    this.architecture = architectureFor(this.isa);
    this.hasAbsoluteAddresses = !symtab.isPositionIndependent;
    this.code = new CodeBytes(symtab, this.isa, this.architecture.fillerAt);
    this.data = new DataBytes(symtab);
    this.chart = new Chart(symtab, this.code);
    this.idioms = this.architecture.idiomsOf?.(this) ?? null;
    this.sweeper = new Sweeper(this);
    this.parts = new ColdParts(this);
  }

  /** The address that a scanned instruction names other than by branching, or 0. */
  namedBy(address: number, scan: Scan): number {
    if (scan.isPcRelative) return scan.isPartialAddress ? 0 : scan.dataAddress;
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

  /** Whether an instruction that names an address of code takes it as a place to which a pointer may lead. */
  takesLabel(instruction: number, address: number): boolean {
    return !this.idioms?.takesTableBase?.(instruction) && this.takesAddress(instruction, address);
  }

  /** The addresses that the file's code puts together from two instructions, ascending. It reads all the code. */
  builtAddresses(): readonly number[] {
    if (this.built) return this.built;
    const found = new Set<number>();
    for (const { start, end } of this.code.ranges)
      this.idioms?.search(this.symtab.bytesAt(start, end - start), start, 0, Infinity, (_, target) =>
        found.add(target),
      );
    return (this.built = sortedSet(found));
  }

  /** What the instruction at an address stands for, if it is a call in form only. */
  helperCalledAt(address: number): Helper | null {
    if (!this.idioms) return null;
    const { flow, target, length, isConditional } = this.code.scan(address);
    if (flow !== "call" || isConditional) return null;
    return target === address + length ? PC_READ : (this.idioms.helperAt?.(target) ?? null);
  }

  /** The new value of a register that an instruction writes, or that a helper which it calls does. */
  assigned(instruction: Instruction, register: Register): Term {
    const known = this.idioms?.resultOf?.(instruction, register) ?? null;
    if (known !== null) return constant(known);
    const term = this.architecture.semantics.assigned(instruction, register);
    const fixed = this.idioms?.fixed;
    if (!fixed || !term.registers.has(fixed.register)) return term;
    return rewrite(term, ({ kind, n }) =>
      kind === "register" && n === fixed.register ? constant(fixed.value) : null,
    );
  }

  /** Where the graph of the function at an address starts. On POWER that is its local entry. */
  innerEntry(address: number): number {
    return address + (this.idioms?.outerPrologueAt?.(address) ?? 0);
  }

  /** The reverse: the address that the function's symbol and pointers to it have. */
  outerEntry(entry: number): number {
    const prologueAt = this.idioms?.outerPrologueAt;
    if (!prologueAt) return entry;
    const starts = [entry - USUAL_OUTER_PROLOGUE, this.chart.extentAt(entry)?.start ?? entry];
    return starts.find((start) => start + prologueAt(start) === entry) ?? entry;
  }

  /**
   * The jump that leads to an address, if all that lies there is one instruction and a jump back. Linkers move
   * instructions out of line in this way to avoid errata of the Cortex-A53. GNU ld may then find another cure,
   * and leave both the instruction in place of the jump and its unused copy.
   */
  detourFrom(start: number): number | null {
    const { code, chart } = this;
    const size = this.isa.instructionAlignment;
    if (size === 1 || code.scan(start).flow !== "next") return null;
    const { flow, target } = code.scan(start + size);
    if (flow !== "jump") return null;
    const origin = code.scan(target - size);
    const isUsed = origin.flow === "jump" && origin.target === start;
    if (!isUsed && code.int32At(target - size) !== code.int32At(start)) return null;
    // A loop can look the same, and so can a tail call that is followed by the function which the callee jumps to.
    const extent = chart.extentAt(start);
    return (extent && holds(extent, target)) || chart.isStart(target) ? null : target - size;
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
    const inner = this.innerEntry(start);
    if (kind !== "frame" || inner !== start) return inner < end ? inner : start;
    const { isNop } = this.code.scan(start);
    // A signal trampoline's starts early, since unwinders look just below a return address.
    const second = start + this.isa.instructionAlignment;
    if ((isNop || start % 2 === 1) && this.symtab.frameAt(start)?.isSignalFrame)
      return second < end ? second : start;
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
