import { RegisterSet } from "@bpatch/instruction";
import type { StepOf } from "../../snippet/ir/steps.js";
import type { RiscAssembler } from "../assembler.js";
import type { Body } from "./body.js";

/** Writes the steps that run code other than the snippet's own. No temp outlives one in a register. */
export class CallEmitter<Asm extends RiscAssembler> {
  /** What those steps change and do not put back. */
  clobbered = RegisterSet.empty;
  vectorBytes = 0;
  /** The most stack that a function which is jumped to is given. */
  jumpBytes = 0;

  constructor(private readonly body: Body<Asm>) {}

  call(step: StepOf<"call">): void {
    const { processor, asm, operands, vectors, runtime } = this.body;
    const { integers, floats, volatile, changedByCalling } = processor.calls;
    const { effects, slots, inputs } = step;
    const changed = volatile.intersection(effects?.registers ?? volatile);
    // The registers that carry arguments are the snippet's own doing, so they are kept whatever the switch says.
    const carriers = RegisterSet.from(
      slots.flatMap(({ area, index }) => (area === "float" ? [floats[index]] : [])),
    );
    this.keeping(step.savesFloatState ? changed.union(carriers) : carriers, () => {
      slots.forEach((_, at) => operands.briefly(() => this.placeArgument(step, at)));
      const targets = slots.flatMap(({ area, index }) => (area === "integer" ? [integers[index]] : []));
      operands.loadAll(
        targets,
        inputs.filter((_, at) => slots[at].area === "integer"),
      );
      this.clobbered = this.clobbered
        .union(changed)
        .union(changedByCalling)
        .with(...targets);
      if (step.isThroughDescriptor && processor.calls.callDescriptor) processor.calls.callDescriptor(asm);
      else processor.calls.call(asm, step.target, runtime);
      operands.produce(step.result, (register) => {
        if (step.returnsFloat) vectors.toBits(register, floats[0], "double");
        else asm.move(register, integers[0]);
      });
    });
  }

  systemCall({ name, inputs, result }: StepOf<"system-call">): void {
    const { processor, asm, operands, vectors, live } = this.body;
    const { integers } = processor.calls;
    this.keeping(vectors.lostInSystemCalls(live), () => {
      operands.loadAll(integers, inputs);
      this.clobbered = this.clobbered
        .union(processor.systemCalls.changed)
        .with(...integers.slice(0, inputs.length || 1));
      processor.systemCalls.enter(asm, name);
      operands.produce(result, (register) => asm.move(register, integers[0]));
    });
  }

  leave({ target, exit }: StepOf<"leave">): void {
    const { processor, asm, frame, runtime, address } = this.body;
    this.body.restore();
    if (exit) processor.calls.forgoExit?.(asm, exit);
    this.jumpBytes = Math.max(
      this.jumpBytes,
      processor.calls.jump(processor.assemblerFor(asm.buffer), target, runtime, address),
    );
    frame.describeBody(asm);
  }

  /** Unless it goes in a general register. */
  private placeArgument({ slots, inputs }: StepOf<"call">, at: number): void {
    const { processor, operands, vectors, frame } = this.body;
    const { area, index, size, offset = 0 } = slots[at];
    if (area === "integer") return;
    const value = operands.inRegister(inputs[at]);
    if (area === "stack")
      return operands.store(value, frame.above(processor.frame.headerBytes + 8 * index), 8);
    const register = processor.calls.floats[index];
    if (size === 16) vectors.setWord(register, value, (offset % 16) / 8, frame.work, operands.spare);
    else vectors.fromBits(register, value, "double", operands.spare);
  }

  /** Keeps the floating-point and vector registers among `changed` from what `work` writes. */
  private keeping(changed: RegisterSet, work: () => void): void {
    const { operands, vectors, frame, live } = this.body;
    const state = vectors.stateFor(changed.intersection(live));
    this.vectorBytes = Math.max(this.vectorBytes, state?.size ?? 0);
    operands.briefly(() => state?.save(frame.at("vectors"), operands.spare));
    operands.briefly(work);
    state?.restore(frame.at("vectors"), operands.spare);
  }
}
