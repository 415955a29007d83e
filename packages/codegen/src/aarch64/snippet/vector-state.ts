import { aarch64, type Register, type RegisterSet } from "@bpatch/instruction";
import { Label } from "../../emit/index.js";
import type { Direction, Memory, Spare } from "../../risc/assembler.js";
import type { VectorState } from "../../risc/snippet/processor.js";
import type { Runtime } from "../../snippet/site.js";
import type { Assembler } from "../assembler.js";

/** The architecture's limit. The frame has a fixed size, and a thread can change its vector length at any time. */
const LONGEST_VECTOR = 256;
/** The room of three vectors holds the sixteen predicates and the first-fault register, at an eighth each. */
const PREDICATE_VECTORS = 3;
const FFR_INDEX = 16;
/** For fpsr and fpcr, which come first. */
const CONTROL_BYTES = 16;

/** Undefined if the processor is not known yet, as for a file. Every one that is known lists `asimd`. */
export function hasScalableVectors(runtime: Runtime): boolean | undefined {
  const features = runtime.processorFeatures();
  return features.has("sve") || (features.has("asimd") ? false : undefined);
}

const numbersIn = (registers: RegisterSet, first: Register, count: number) =>
  Array.from({ length: count }, (_, number) => number).filter((number) => registers.has(first + number));

/** Moves registers between the processor and the room that `base` points to. */
class Mover {
  readonly vectors: readonly number[];
  readonly predicates: readonly number[];
  readonly controls: readonly ("fpsr" | "fpcr")[];
  readonly hasFfr: boolean;

  constructor(
    private readonly asm: Assembler,
    registers: RegisterSet,
  ) {
    const { reg } = aarch64;
    this.vectors = numbersIn(registers, reg.v0, 32);
    this.hasFfr = registers.has(reg.ffr);
    // The first-fault register goes by way of p0.
    this.predicates = numbersIn(this.hasFfr ? registers.with(reg.p0) : registers, reg.p0, 16);
    this.controls = (["fpsr", "fpcr"] as const).filter((name) => registers.has(reg[name]));
  }

  control(direction: Direction, base: Register, carrier: Register): void {
    this.controls.forEach((name, at) => {
      if (direction === "store") this.asm.mrs(carrier, name);
      this.asm[direction](carrier, { base, offset: 8 * at - CONTROL_BYTES }, 8);
      if (direction === "load") this.asm.msr(name, carrier);
    });
  }

  fixed(direction: Direction, base: Register): void {
    const { asm, vectors } = this;
    const loads = direction === "load" ? 1 << 22 : 0;
    for (let at = 0; at < vectors.length; at += 2) {
      if (at + 1 === vectors.length)
        asm.transfer(0x04800000 | loads, vectors[at], { base, offset: 16 * at }, 16);
      else asm.registers(0xad000000 | loads | (at << 15) | (vectors[at + 1] << 10), vectors[at], base);
    }
  }

  scalable(direction: Direction, base: Register): void {
    const { asm } = this;
    const transfer = (kind: number, number: number, index: number, way = direction) =>
      asm.registers(
        (way === "load" ? 0x85800000 : 0xe5800000) | kind | ((index & 7) << 10),
        number,
        base,
        index >> 3,
      );
    if (this.hasFfr && direction === "load") {
      transfer(0, 0, FFR_INDEX);
      asm.word(0x25289000); // wrffr p0.b
    }
    for (const number of this.predicates) transfer(0, number, number);
    if (this.hasFfr && direction === "store") {
      asm.word(0x2519f000); // rdffr p0.b
      transfer(0, 0, FFR_INDEX);
      transfer(0, 0, 0, "load");
    }
    this.vectors.forEach((number, at) => transfer(0x4000, number, PREDICATE_VECTORS + at));
  }
}

/**
 * Goes to `absent` unless the processor has SVE. The kernel answers for the register that says so, at the cost
 * of a trap, so the answer plus 1 is kept.
 */
function askForScalableVectors(asm: Assembler, runtime: Runtime, spare: Spare, absent: Label): void {
  const [base, answer, known] = [spare(), spare(), new Label()];
  asm.loadAddress(base, runtime.storage("has SVE", 8), () => answer);
  asm.load(answer, { base, offset: 0 }, 8);
  asm.branchOn({ operator: "!=", isSigned: false, when: true }, answer, 0n, known);
  asm.mrs(answer, "id_aa64pfr0_el1");
  asm.shift(">>", false, answer, answer, 32);
  asm.keepLowBits(answer, answer, 4);
  asm.addImmediate(answer, answer, 1);
  asm.store(answer, { base, offset: 0 }, 8);
  asm.buffer.bind(known);
  asm.addImmediate(answer, answer, -1);
  asm.branchOn({ operator: "==", isSigned: false, when: true }, answer, 0n, absent);
}

/** To write a vector register's low part clears the rest of it, so with SVE each is kept whole. */
export function vectorStateFor(
  asm: Assembler,
  registers: RegisterSet,
  runtime: Runtime,
): VectorState | undefined {
  const mover = new Mover(asm, registers);
  const { vectors, predicates, controls } = mover;
  const isScalable = vectors.length + predicates.length > 0 && hasScalableVectors(runtime);
  if (isScalable === false && vectors.length + controls.length === 0) return undefined;

  const transfer = (direction: Direction) => (room: Memory, spare: Spare) => {
    const [base, carrier] = [spare(), spare()];
    asm.add(base, room.base, room.offset + CONTROL_BYTES, spare);
    mover.control(direction, base, carrier);
    if (isScalable !== undefined) return mover[isScalable ? "scalable" : "fixed"](direction, base);
    const [absent, done, spares] = [new Label(), new Label(), [spare(), carrier]];
    askForScalableVectors(asm, runtime, () => spares.pop() ?? spare(), absent);
    mover.scalable(direction, base);
    asm.jmp(done);
    asm.buffer.bind(absent);
    mover.fixed(direction, base);
    asm.buffer.bind(done);
  };
  const size =
    isScalable === false ? 16 * vectors.length : LONGEST_VECTOR * (PREDICATE_VECTORS + vectors.length);
  return { size: CONTROL_BYTES + size, save: transfer("store"), restore: transfer("load") };
}
