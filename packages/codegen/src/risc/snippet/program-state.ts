import type { Instruction, Register } from "@bpatch/instruction";
import type { StepOf } from "../../snippet/ir/steps.js";
import type { RiscAssembler } from "../assembler.js";
import type { Body } from "./body.js";
import { dataRegistersOf, memoryOperandOf } from "./rerun.js";

type Access = StepOf<"get-register" | "set-register">;

/** Writes the steps that work on the program's own registers. A special one is always in the frame by then. */
export class ProgramState<Asm extends RiscAssembler> {
  constructor(private readonly body: Body<Asm>) {}

  get(destination: Register, { register, word }: Access): void {
    const { processor, asm, operands, vectors, frame } = this.body;
    const { stackPointer } = processor.registers;
    if (register === stackPointer) return asm.add(destination, stackPointer, frame.drop, operands.spare);
    if (this.isVector(register))
      return vectors.getWord(destination, register, word, frame.work, operands.spare);
    const home = frame.homeOf(register);
    if (!home) return asm.move(destination, register);
    asm.load(destination, home, 8);
    const field = this.fieldOf(register);
    if (!field) return;
    asm.shift(">>", false, destination, destination, field.shift);
    asm.keepLowBits(destination, destination, field.width);
  }

  set({ register, word, inputs }: Access): void {
    const { asm, operands, vectors, frame } = this.body;
    const value = operands.inRegister(inputs[0]);
    if (this.isVector(register)) {
      return vectors.setWord(register, value, word, frame.work, operands.spare);
    }
    const [home, field] = [frame.homeOf(register), this.fieldOf(register)];
    if (!home) return asm.move(register, value);
    if (!field) return asm.store(value, home, 8);
    const [whole, difference] = [operands.spare(), operands.spare()];
    asm.load(whole, home, 8);
    asm.shift(">>", false, difference, whole, field.shift);
    asm.binary("^", false, difference, difference, value);
    asm.keepLowBits(difference, difference, field.width);
    asm.shift("<<", false, difference, difference, field.shift);
    asm.binary("^", false, whole, whole, difference);
    asm.store(whole, home, 8);
  }

  /** Puts back the part of the program's state that the instruction uses, runs it, and takes that state again. */
  run(step: StepOf<"instruction">): void {
    const { processor, asm, operands, frame } = this.body;
    const { instruction, inputs } = step;
    const used = dataRegistersOf(step, processor.registers.stackPointer);
    const base = inputs.length > 0 ? operands.load(operands.spare(), inputs[0]) : undefined;
    const specials = frame.plan.specials.filter(({ registers }) => registers.intersects(used));
    const carrier = operands.spare();
    const moved = [...used.intersection(processor.registers.general)].flatMap((register) => {
      const home = frame.homeOf(register);
      return home ? [{ register, home }] : [];
    });
    frame.transferSpecials(asm, "load", specials, carrier);
    for (const { register, home } of moved) asm.load(register, home, 8);
    if (base === undefined) asm.buffer.bytes(instruction.bytes);
    else this.runAt(base, instruction);
    for (const { register, home } of moved) asm.store(register, home, 8);
    frame.transferSpecials(asm, "store", specials, carrier);
  }

  /** An instruction that steps its own base register does so wherever its access has been sent. */
  private runAt(address: Register, instruction: Instruction): void {
    const { processor, asm, operands } = this.body;
    processor.emitWithBase(asm, instruction, address);
    const { base = null, update } = memoryOperandOf(instruction) ?? {};
    if (!update || base === null) return;
    if (update.register === null) asm.add(base, base, update.by, operands.spare);
    else asm.addRegister(base, base, update.register);
  }

  private isVector(register: Register): boolean {
    const { vector, float } = this.body.processor.registers;
    return vector.has(register) || float.has(register);
  }

  private fieldOf(register: Register) {
    return this.body.processor.specials.find(({ registers }) => registers.has(register))?.fieldOf?.(register);
  }
}
