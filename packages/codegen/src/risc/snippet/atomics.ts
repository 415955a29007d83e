import type { Register } from "@bpatch/instruction";
import { Label } from "../../emit/index.js";
import type { BitwiseOrAdditive } from "../../snippet/ir/steps.js";
import type { Runtime } from "../../snippet/site.js";
import type { RiscAssembler, Spare } from "../assembler.js";
import type { Processor } from "./processor.js";

/** Writes atomic operations. Those that give a value are ordered with every other access, as x86's are. */
export class Atomics<Asm extends RiscAssembler> {
  constructor(
    private readonly processor: Processor<Asm>,
    private readonly asm: Asm,
    private readonly runtime: Runtime,
    private readonly spare: Spare,
  ) {}

  modify(operator: BitwiseOrAdditive, address: Register, amount: Register, size: number): void {
    const { asm } = this;
    const add = operator === "+" && this.processor.atomicAdder?.(this.runtime);
    if (add) return add(asm, undefined, amount, address, size);
    this.update(address, size, (value) => asm.binary(operator, false, value, value, amount));
  }

  /** Has `change` work on the value in place. Nothing in between may touch memory, or the store may never succeed. */
  update(address: Register, size: number, change: (value: Register) => void): void {
    const { asm, spare } = this;
    const [value, again] = [spare(), asm.buffer.bind()];
    asm.loadReserved(value, address, size, false);
    change(value);
    asm.storeConditional(value, address, size, false, again, spare);
  }

  /** Gives the register that has the old value. */
  fetchAdd(address: Register, amount: Register, size: number): Register {
    const { asm, spare } = this;
    const add = this.processor.atomicAdder?.(this.runtime);
    if (add) {
      const old = spare();
      add(asm, old, amount, address, size);
      return old;
    }
    return this.ordered(address, size, (old) => {
      const sum = spare();
      asm.binary("+", false, sum, old, amount);
      return sum;
    });
  }

  /** `expected` is extended with zeros. */
  compareAndSwap(address: Register, expected: Register, replacement: Register, size: number): Register {
    return this.ordered(address, size, (old, done) => {
      this.asm.branchOn({ operator: "!=", isSigned: false, when: true }, old, expected, done);
      return replacement;
    });
  }

  private ordered(address: Register, size: number, next: (old: Register, done: Label) => Register): Register {
    const { asm, spare, processor } = this;
    processor.beforeAtomic?.(asm);
    const [old, again, done] = [spare(), asm.buffer.bind(), new Label()];
    asm.loadReserved(old, address, size, true);
    asm.storeConditional(next(old, done), address, size, true, again, spare);
    asm.buffer.bind(done);
    processor.afterAtomic(asm);
    return old;
  }
}
