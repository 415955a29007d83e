import type { Operand, Step, Temp } from "../snippet/ir/steps.js";
import type { Assembler } from "./assembler.js";
import type { Locals } from "./locals.js";

const tempsOf = ({ inputs, address, result }: Step) =>
  [...inputs, address?.base, result].filter((each) => typeof each === "number");

/** Gives one snippet's temporaries and variables i64 locals, for no longer than they need them. */
export class Temps {
  private readonly held = new Map<Temp, number>();
  private readonly words = new Map<number, number>();
  private readonly lastUses = new Map<Temp, Step>();

  constructor(
    private readonly asm: Assembler,
    private readonly locals: Locals,
    steps: readonly Step[],
  ) {
    // A goto can lead back into the middle of an expression.
    if (steps.some((step) => step.kind === "label" && step.isGotoTarget)) return;
    for (const step of steps) for (const temp of tempsOf(step)) this.lastUses.set(temp, step);
  }

  push(operand: Operand): Assembler {
    return typeof operand === "bigint"
      ? this.asm.code`i64.const ${operand}`
      : this.asm.code`local.get ${this.localFor(this.held, operand)}`;
  }

  /** Takes a step's result off the operand stack. */
  pop(result: Temp | undefined): void {
    if (result === undefined) this.asm.code`drop`;
    else this.asm.code`local.set ${this.localFor(this.held, result)}`;
  }

  /** The local that holds 8 bytes of the snippet's own variables. */
  word(index: number): number {
    return this.localFor(this.words, index);
  }

  finishStep(step: Step): void {
    for (const temp of tempsOf(step)) {
      const local = this.held.get(temp);
      if (local === undefined || this.lastUses.get(temp) !== step) continue;
      this.held.delete(temp);
      this.locals.giveBack(local, "i64");
    }
  }

  finish(): void {
    for (const local of [...this.held.values(), ...this.words.values()]) this.locals.giveBack(local, "i64");
  }

  private localFor(assigned: Map<number, number>, key: number): number {
    const local = assigned.get(key) ?? this.locals.take("i64");
    assigned.set(key, local);
    return local;
  }
}
