import type { Register } from "@bpatch/instruction";
import type { SavedRegister } from "../../emit/index.js";
import { SnippetError } from "../../snippet/error.js";
import type { Direction, Memory, RiscAssembler } from "../assembler.js";
import type { Processor, Special } from "./processor.js";

const WORK_BYTES = 16;
const RECORD_BYTES = 32;
/** What is saved has to be within the reach of a plain store. */
const MOST_OUTGOING_BYTES = 30_000;

export interface FramePlan<Asm> {
  readonly redZone: number;
  readonly saved: readonly Register[];
  readonly specials: readonly Special<Asm>[];
  /** The general register that the specials go through. */
  readonly carrier: Register;
  /** For the arguments of calls; absent if there is no call. */
  readonly outgoingBytes?: number;
  readonly hasWork?: boolean;
  readonly isLinked?: boolean;
  readonly slots?: number;
  readonly localBytes?: number;
  /** For the registers that are borrowed for arithmetic, and for those that a call changes. */
  readonly floatBytes?: number;
  readonly vectorBytes?: number;
}

const aligned = (bytes: number) => 16 * Math.ceil(bytes / 16);

/**
 * The stack that a probe borrows, whose size is fixed. From the stack pointer up: what the ABI asks for, arguments,
 * saved registers, spill slots, locals, vector state, and the program's red zone.
 */
export class Frame<Asm extends RiscAssembler = RiscAssembler> {
  /** From the program's stack pointer to the probe's. */
  readonly drop: number;
  /** Whether `work` has been asked for, so that the plan has to have it. */
  usesWork = false;
  private readonly offsets: Record<
    "saved" | "specials" | "work" | "record" | "slots" | "locals" | "floats" | "vectors",
    number
  >;

  constructor(
    private readonly processor: Processor<Asm>,
    readonly plan: FramePlan<Asm>,
  ) {
    const { headerBytes, leastArgumentBytes } = processor.frame;
    const { outgoingBytes } = plan;
    if ((outgoingBytes ?? 0) > MOST_OUTGOING_BYTES) {
      throw new SnippetError(
        "unsupported",
        `a call cannot have over ${MOST_OUTGOING_BYTES} bytes of arguments`,
      );
    }
    let size = headerBytes;
    const take = (bytes = 0) => (size += aligned(bytes)) - aligned(bytes);
    take(outgoingBytes === undefined ? 0 : Math.max(outgoingBytes, leastArgumentBytes));
    this.offsets = {
      saved: take(8 * plan.saved.length),
      specials: take(8 * plan.specials.length),
      work: take(plan.hasWork ? WORK_BYTES : 0),
      record: take(plan.isLinked ? RECORD_BYTES : 0),
      slots: take(8 * (plan.slots ?? 0)),
      locals: take(plan.localBytes),
      floats: take(plan.floatBytes),
      vectors: take(plan.vectorBytes),
    };
    this.drop = size === headerBytes && outgoingBytes === undefined ? 0 : size + plan.redZone;
  }

  /** A place in one of the frame's parts. */
  at(part: keyof Frame["offsets"], offset = 0): Memory {
    return this.above(this.offsets[part] + offset);
  }

  readonly work = (): Memory => {
    this.usesWork = true;
    return this.at("work");
  };

  above(offset: number): Memory {
    return { base: this.processor.registers.stackPointer, offset };
  }

  /** Where the program's value of a register is while the body runs, unless it is still in the register. */
  homeOf(register: Register): Memory | undefined {
    const { saved, specials } = this.plan;
    if (saved.includes(register)) return this.at("saved", 8 * saved.indexOf(register));
    const index = specials.findIndex(({ registers }) => registers.has(register));
    return index < 0 ? undefined : this.at("specials", 8 * index);
  }

  enter(asm: Asm): void {
    const { frame } = this.processor;
    let distance = 0;
    for (const step of frame.stepsOf(this.drop)) {
      frame.lower(asm, step);
      this.describe(asm, (distance += step), []);
    }
    asm.transferAll("store", this.plan.saved, this.at("saved"));
    this.describe(asm, this.drop, this.savedGeneral);
    if (this.plan.specials.length === 0) return;
    this.transferSpecials(asm, "store");
    this.describeBody(asm);
  }

  leave(asm: Asm): void {
    const { frame, registers } = this.processor;
    this.transferSpecials(asm, "load");
    asm.transferAll("load", this.plan.saved, this.at("saved"));
    let distance = this.drop;
    for (const step of frame.stepsOf(this.drop).reverse()) {
      asm.addImmediate(registers.stackPointer, registers.stackPointer, step);
      this.describe(asm, (distance -= step), []);
    }
  }

  transferSpecials(
    asm: Asm,
    direction: Direction,
    which = this.plan.specials,
    carrier = this.plan.carrier,
  ): void {
    this.plan.specials.forEach((special, index) => {
      if (!which.includes(special)) return;
      if (direction === "store") special.read(asm, carrier);
      asm[direction](carrier, this.at("specials", 8 * index), 8);
      if (direction === "load") special.write(asm, carrier);
    });
  }

  describeBody(asm: Asm): void {
    const specials = this.plan.specials.flatMap(({ dwarf }, index) =>
      dwarf === undefined ? [] : [{ register: dwarf, offset: this.offsets.specials + 8 * index - this.drop }],
    );
    this.describe(asm, this.drop, [...this.savedGeneral, ...specials]);
  }

  /** DWARF numbers the general registers as the encoding does. */
  private get savedGeneral(): SavedRegister[] {
    return this.plan.saved.map((register, index) => ({
      register,
      offset: this.offsets.saved + 8 * index - this.drop,
    }));
  }

  private describe({ buffer }: Asm, distance: number, saved: readonly SavedRegister[]): void {
    buffer.describeFrame(
      distance === 0 ? null : { base: this.processor.registers.stackPointer, distance, saved },
    );
  }
}
