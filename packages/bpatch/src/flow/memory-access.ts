import type { Instruction, MemoryAccess } from "@bpatch/instruction";
import type { BPatch_point } from "../image/point.js";
import { expectInteger, expectItems } from "../library/arguments.js";
import { fail } from "../library/errors.js";
import type { BPatch_instruction } from "./instruction.js";

const NO_REGISTER = -1;

/**
 * The sum `getImm() + getReg(0) + getReg(1) * getScale() + getReg(2)`. The third register holds a segment's base.
 * General registers go by their numbers in the encoding.
 */
export class BPatch_addrSpec_NP {
  private readonly registers: readonly number[];

  constructor(
    private readonly constant: number,
    base = NO_REGISTER,
    index = NO_REGISTER,
    private readonly scale = 1,
    segment = NO_REGISTER,
    private readonly extension: "signed" | "unsigned" | null = null,
  ) {
    this.registers = [base, index, segment];
  }

  /** For an address that is relative to the program counter, the run-time address itself. */
  getImm(): number {
    return this.constant;
  }

  /** -1 where there is none. */
  getReg(index: number): number {
    return this.registers.at(expectInteger(index, "the index")) ?? NO_REGISTER;
  }

  getScale(): number {
    return this.scale;
  }

  /** Not null where only the low 32 bits of `getReg(1)` count, as in AArch64's `[x0, w1, sxtw]`. */
  getIndexExtension(): "signed" | "unsigned" | null {
    return this.extension;
  }

  equals(other: BPatch_addrSpec_NP): boolean {
    const hasSameRegisters = this.registers.every((register, index) => register === other.getReg(index));
    const hasSameIndex = this.scale === other.getScale() && this.extension === other.getIndexExtension();
    return hasSameRegisters && hasSameIndex && this.constant === other.getImm();
  }
}

export const BPatch_countSpec_NP = BPatch_addrSpec_NP;
export type BPatch_countSpec_NP = BPatch_addrSpec_NP;

/** What an instruction does to memory. `which` picks one of its accesses: those it names first, then those it implies. */
export class BPatch_memoryAccess {
  private readonly accesses: readonly MemoryAccess[];
  /** @internal */
  readonly instruction: Instruction;

  /** @internal */
  constructor(private readonly owner: BPatch_instruction) {
    this.instruction = owner.decoded;
    this.accesses = owner.decoded.memoryAccesses;
  }

  /** The points whose instructions make at least `count` accesses. */
  static filterPoints(points: Iterable<BPatch_point>, count: number): BPatch_point[] {
    const least = expectInteger(count, "the count");
    return expectItems(points, "the points").filter(
      (point) => (point.getMemoryAccess()?.getNumberOfAccesses() ?? 0) >= least,
    );
  }

  /** That of the instruction, not of the memory. */
  getAddress(): bigint {
    return this.owner.getAddress();
  }

  getInstPoint(): BPatch_point {
    return this.owner.getInstPoint();
  }

  getNumberOfAccesses(): number {
    return this.accesses.length;
  }

  hasALoad(): boolean {
    return this.accesses.some(({ isLoad }) => isLoad);
  }

  hasAStore(): boolean {
    return this.accesses.some(({ isStore }) => isStore);
  }

  hasAPrefetch_NP(): boolean {
    return this.accesses.some(({ prefetch }) => prefetch !== null);
  }

  isALoad_NP(which = 0): boolean {
    return this.access(which).isLoad;
  }

  isAStore_NP(which = 0): boolean {
    return this.access(which).isStore;
  }

  isALoad(which = 0): boolean {
    return this.isALoad_NP(which);
  }

  isAStore(which = 0): boolean {
    return this.isAStore_NP(which);
  }

  /** A prefetch is neither a load nor a store. */
  isAPrefetch_NP(which = 0): boolean {
    return this.access(which).prefetch !== null;
  }

  /** The hint's number in the instruction set; -1 if it is no prefetch. */
  prefetchType_NP(which = 0): number {
    return this.access(which).prefetch ?? -1;
  }

  /** Whether the flags decide if the data is used, as for a conditional move. */
  isConditional_NP(which = 0): boolean {
    return this.conditionCode_NP(which) >= 0;
  }

  /** The condition's number in the encoding, or -1. */
  conditionCode_NP(which = 0): number {
    return this.access(which).isConditional ? (this.instruction.condition?.code ?? -1) : -1;
  }

  getStartAddr_NP(which = 0): BPatch_addrSpec_NP {
    const { displacement, base, index, scale, segment, ...access } = this.access(which);
    const isWidened = !access.gather && access.indexSize === 4 && access.addressSize === 8;
    return new BPatch_addrSpec_NP(
      displacement,
      base ?? NO_REGISTER,
      index ?? NO_REGISTER,
      scale,
      segment ?? NO_REGISTER,
      isWidened ? (access.isIndexSigned ? "signed" : "unsigned") : null,
    );
  }

  /** A constant; or for a repeated instruction, its counter scaled by the size of one step. A prefetch's is zero. */
  getByteCount_NP(which = 0): BPatch_countSpec_NP {
    const { size, repeat, gather, prefetch } = this.access(which);
    if (repeat) return new BPatch_addrSpec_NP(0, NO_REGISTER, repeat.counter, size);
    return new BPatch_addrSpec_NP(prefetch === null ? size * (gather?.lanes ?? 1) : 0);
  }

  /** Whether the other describes the same accesses, though its instruction may differ. */
  equals(other: BPatch_memoryAccess | null): boolean {
    if (!(other instanceof BPatch_memoryAccess) || other.accesses.length !== this.accesses.length)
      return false;
    const getters = ["isALoad_NP", "isAStore_NP", "prefetchType_NP", "conditionCode_NP"] as const;
    return this.accesses.every(
      (_, which) =>
        getters.every((getter) => this[getter](which) === other[getter](which)) &&
        this.getStartAddr_NP(which).equals(other.getStartAddr_NP(which)) &&
        this.getByteCount_NP(which).equals(other.getByteCount_NP(which)),
    );
  }

  private access(which: number): MemoryAccess {
    const access = this.accesses.at(expectInteger(which, "the number of the access"));
    return (
      access ??
      fail("badArgument", `\`${this.instruction.toString()}\` makes no memory access number ${which}`)
    );
  }
}
