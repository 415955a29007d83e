import { type Register, RegisterSet } from "@bpatch/instruction";
import type { CodeBuffer, FixupKind, Label, Target } from "../emit/index.js";
import type { ArithmeticOperator, ComparisonOperator } from "../snippet/tree.js";

export type Direction = "load" | "store";
export type Operator = Exclude<ArithmeticOperator, "%">;

/** Gives a register that may be changed. It is called only if one is needed. */
export type Spare = () => Register;

export interface Memory {
  readonly base: Register;
  readonly offset: number;
}

/** How two integers are compared, and the outcome that a branch is taken on. */
export interface Test {
  readonly operator: ComparisonOperator;
  readonly isSigned: boolean;
  readonly when: boolean;
}

export const fitsSigned = (value: number | bigint, bits: number): boolean =>
  value >= -(2 ** (bits - 1)) && value < 2 ** (bits - 1);

export const log2 = (size: number): number => 31 - Math.clz32(size);

/** How many ones a mask has, if they are all at its low end and it is neither 0 nor -1. */
export const lowMaskWidth = (mask: bigint): number | undefined =>
  mask > 0n && (mask & (mask + 1n)) === 0n ? mask.toString(2).length : undefined;

/** Adds bits to the instruction at `offset`. */
export const setBits = (code: DataView, offset: number, bits: number): void =>
  code.setUint32(offset, code.getUint32(offset, true) | bits, true);

export function checkReach(fits: boolean, place: number, target: number): void {
  if (!fits) throw new RangeError(`0x${target.toString(16)} is out of reach from 0x${place.toString(16)}`);
}

/** A distance in instructions, in `width` bits from bit `shift` up. */
export const branchField =
  (width: number, shift: number): FixupKind =>
  (code, offset, place, target) => {
    const distance = (target - place) / 4;
    checkReach(Number.isInteger(distance) && fitsSigned(distance, width), place, target);
    setBits(code, offset, (distance & (2 ** width - 1)) << shift);
  };

/**
 * What the load/store machines have in common, destination first. Registers are 64 bits wide, and a general one's
 * number is that in the encoding. Only `move`, `addImmediate` and a memory operand can name the stack pointer.
 */
export abstract class RiscAssembler {
  /** The flags and other special registers that the code so far changes. */
  changed = RegisterSet.empty;
  /** Labels may be further away than a conditional branch reaches. */
  hasFarLabels = false;
  /** Whoever writes the code keeps the link register for the program if it is among the `changed`. */
  mayChangeLink = false;

  constructor(readonly buffer: CodeBuffer) {}

  /** One instruction, with a field for `link` to fill in if there is a `kind`. */
  word(bits: number, kind?: FixupKind, target: Target = 0, addend = 0): void {
    if (kind) this.buffer.fixup(kind, target, addend);
    this.buffer.littleEndian(bits, 4);
  }

  changes(register: Register): void {
    this.changed = this.changed.with(register);
  }

  /** Whether one `jmp` or `call` gets to `target` from wherever this code is placed. */
  reaches(target: Target): boolean {
    return typeof target !== "number" || this.isAlwaysWithin(this.reach, target);
  }

  /** Code that moves is at no known distance from what does not. */
  isAlwaysWithin(distance: number, address: number): boolean {
    const { buffer } = this;
    return (
      buffer.routeTo(address).kind === buffer.routeTo(buffer.window.start).kind &&
      buffer.isWithin(distance, address)
    );
  }

  /** Puts an address in a register, however the code is loaded. */
  loadAddress(destination: Register, address: number, spare: Spare): void {
    const offset = this.loadNear(destination, address, spare);
    if (offset !== 0) this.add(destination, destination, offset, spare);
  }

  /** Puts in a register an address that is near the one given, and says how far on that is. */
  loadNear(destination: Register, address: number, spare: Spare): number {
    const route = this.buffer.routeTo(address);
    if (route.kind !== "indirect")
      return this.loadNearDirectly(destination, address, route.kind === "fixed", spare);
    const offset = this.loadNearDirectly(
      destination,
      route.slot,
      this.buffer.routeTo(route.slot).kind === "fixed",
      spare,
    );
    this.load(destination, { base: destination, offset }, 8);
    return route.offset;
  }

  /** Adds any offset. It needs a spare only if that is large and `source` is also the destination. */
  add(destination: Register, source: Register, offset: number, spare: Spare): void {
    if (this.addImmediate(destination, source, offset)) return;
    const other = destination === source ? spare() : destination;
    this.constant(other, BigInt(offset));
    this.addRegister(destination, source, other);
  }

  /** The same place in a form that a load or a store of `size` bytes can take. `spare` is not its base. */
  reachable(memory: Memory, size: number, spare: Spare): Memory {
    if (this.fitsOffset(memory.offset, size)) return memory;
    const base = spare();
    this.add(base, memory.base, memory.offset, spare);
    return { base, offset: 0 };
  }

  /** Moves registers to or from consecutive words. */
  transferAll(direction: Direction, registers: readonly Register[], { base, offset }: Memory): void {
    registers.forEach((register, at) => this[direction](register, { base, offset: offset + 8 * at }, 8));
  }

  /** How far `jmp` and `call` go, and how far a conditional branch does. */
  abstract readonly reach: number;
  abstract readonly conditionalReach: number;

  abstract move(destination: Register, source: Register): void;
  abstract constant(destination: Register, value: bigint): void;
  /** Writes nothing and gives false if the offset is too large. */
  abstract addImmediate(destination: Register, source: Register, offset: number): boolean;
  /** The left operand may be the stack pointer. */
  abstract addRegister(destination: Register, left: Register, right: Register): void;
  abstract binary(
    operator: Operator,
    isSigned: boolean,
    destination: Register,
    left: Register,
    right: Register,
  ): void;
  abstract shift(
    operator: "<<" | ">>",
    isSigned: boolean,
    destination: Register,
    source: Register,
    count: number,
  ): void;
  abstract keepLowBits(destination: Register, source: Register, width: number): void;
  /** From 1, 2 or 4 bytes. */
  abstract extendSign(destination: Register, source: Register, size: number): void;
  abstract fitsOffset(offset: number, size: number): boolean;
  abstract load(destination: Register, memory: Memory, size: number, isSigned?: boolean): void;
  abstract store(source: Register, memory: Memory, size: number): void;
  abstract loadOwnAddress(destination: Register, spare: Spare): void;
  abstract loadReserved(destination: Register, address: Register, size: number, acquires: boolean): void;
  /** Goes to `again` if it has not stored. */
  abstract storeConditional(
    source: Register,
    address: Register,
    size: number,
    releases: boolean,
    again: Label,
    spare: Spare,
  ): void;
  /** Whether `branchOn` takes the constant as it is. */
  abstract fitsComparison(value: bigint, isSigned: boolean): boolean;
  abstract branchOn(test: Test, left: Register, right: Register | bigint, target: Label): void;
  /** One instruction. Linking fails unless it `reaches`. */
  abstract jmp(target: Target): void;
  abstract call(target: Target): void;
  abstract ret(): void;
  protected abstract loadNearDirectly(
    destination: Register,
    address: number,
    isFixed: boolean,
    spare: Spare,
  ): number;
}
