import type { Register } from "@bpatch/instruction";
import type { Home } from "../../snippet/ir/allocate.js";
import { type Operand, OWN_STACK_POINTER, type Step, type Temp } from "../../snippet/ir/steps.js";
import type { Memory, RiscAssembler, Spare } from "../assembler.js";
import type { Frame } from "./frame.js";
import type { Processor } from "./processor.js";

/** The most that one step needs. */
export const SPARES = 7;

/** Gets temps into registers and out of them. */
export class Operands<Asm extends RiscAssembler> {
  /** How many of the spares have been used. */
  sparesUsed = 0;
  private taken = 0;

  constructor(
    private readonly processor: Processor<Asm>,
    private readonly asm: Asm,
    private readonly frame: Frame<Asm>,
    private readonly homes: readonly Home[],
    /** Registers that hold no temp. */
    private readonly spares: readonly Register[],
  ) {}

  /** Another register, until the end of the step or of `briefly`. */
  readonly spare: Spare = () => {
    if (this.taken === SPARES) throw new RangeError("a step needs too many registers");
    this.sparesUsed = Math.max(this.sparesUsed, this.taken + 1);
    return this.spares[this.taken++];
  };

  /** Runs `work`, and takes back the spares that it was given. */
  briefly<T>(work: () => T): T {
    const { taken } = this;
    const result = work();
    this.taken = taken;
    return result;
  }

  /** The register that holds an operand already. */
  registerOf(operand: Operand): Register | undefined {
    if (typeof operand === "bigint" || operand === OWN_STACK_POINTER) return undefined;
    return this.homes[operand] < 0 ? undefined : this.homes[operand];
  }

  /** Needs no spare. */
  load(register: Register, operand: Operand): Register {
    const { asm } = this;
    if (typeof operand === "bigint") asm.constant(register, operand);
    else if (operand === OWN_STACK_POINTER) asm.move(register, this.processor.registers.stackPointer);
    else if (this.homes[operand] >= 0) asm.move(register, this.homes[operand]);
    else
      asm.load(
        register,
        asm.reachable(this.slotOf(operand), 8, () => register),
        8,
      );
    return register;
  }

  inRegister(operand: Operand): Register {
    return this.registerOf(operand) ?? this.load(this.spare(), operand);
  }

  /** Has `write` compute a temp in a register: its own, which may be the first input's, or a spare. */
  produce(temp: Temp | undefined, write: (register: Register) => void): void {
    if (temp === undefined) return;
    const register = this.registerOf(temp) ?? this.spare();
    write(register);
    if (this.homes[temp] < 0) this.store(register, this.slotOf(temp), 8);
  }

  store(source: Register, memory: Memory, size: number): void {
    this.briefly(() => this.asm.store(source, this.asm.reachable(memory, size, this.spare), size));
  }

  /** The place that a step names, with any offset. It takes one spare at most. */
  placeOf({ address = { offset: 0 } }: Step): Memory {
    const { base, offset, from } = address;
    if (from === "locals") return this.frame.at("locals", offset);
    if (from) return { base: this.processor.threadPointer(this.asm, this.spare), offset };
    if (base !== undefined) return { base: this.inRegister(base), offset };
    const near = this.spare();
    return { base: near, offset: this.briefly(() => this.asm.loadNear(near, offset, this.spare)) };
  }

  /** The same, for a load or a store. */
  memoryOf(step: Step, size: number): Memory {
    const place = this.placeOf(step);
    return this.asm.fitsOffset(place.offset, size) ? place : { base: this.pointerTo(place), offset: 0 };
  }

  pointerTo({ base, offset }: Memory): Register {
    if (offset === 0) return base;
    const pointer = this.spares.slice(0, this.taken).includes(base) ? base : this.spare();
    this.briefly(() => this.asm.add(pointer, base, offset, this.spare));
    return pointer;
  }

  /** Loads registers all at once, although some may hold what others are to get. Needs no spare. */
  loadAll(targets: readonly Register[], operands: readonly Operand[]): void {
    const { asm } = this;
    let pending = operands.flatMap((operand, at) => {
      const source = this.registerOf(operand);
      return source === undefined ? [] : [{ target: targets[at], source }];
    });
    while ((pending = pending.filter(({ target, source }) => target !== source)).length > 0) {
      const free = pending.find(({ target }) => !pending.some(({ source }) => source === target));
      const { target, source } = free ?? pending[0];
      if (free) {
        asm.move(target, source);
        free.source = target;
        continue;
      }
      // Only cycles are left, and a swap shortens one.
      for (const each of [target, source, target]) asm.binary("^", false, each, target, source);
      for (const move of pending) {
        move.source = move.source === target ? source : move.source === source ? target : move.source;
      }
    }
    operands.forEach((operand, at) => this.registerOf(operand) ?? this.load(targets[at], operand));
  }

  private slotOf(temp: Temp): Memory {
    return this.frame.at("slots", 8 * ~this.homes[temp]);
  }
}
