import type { Architecture } from "./architecture.js";
import { ProcessError } from "./error.js";
import { wordAt } from "./words.js";

/** A copy of a thread's general registers. */
export class Registers {
  /** @internal */
  constructor(
    readonly architecture: Architecture,
    /** @internal */
    readonly bytes: Uint8Array,
  ) {}

  get pc(): number {
    return Number(this.get(this.architecture.programCounter));
  }

  get stackPointer(): number {
    return Number(this.get(this.architecture.stackPointer));
  }

  get(name: string): bigint {
    return wordAt(this.bytes, this.offsetOf(name), this.architecture.wordSize);
  }

  /** Changes this copy. `Thread.setRegisters` gives it to a thread. */
  set(name: string, value: bigint | number): void {
    const word = new Uint8Array(BigUint64Array.of(BigInt(value)).buffer, 0, this.architecture.wordSize);
    this.bytes.set(word, this.offsetOf(name));
  }

  private offsetOf(name: string): number {
    const { registerNames, otherRegisterNames = [] } = this.architecture;
    let index = registerNames.indexOf(name);
    if (index < 0) index = [...registerNames, ...otherRegisterNames].indexOf(name);
    if (index < 0) throw new ProcessError("EINVAL", `${this.architecture.name} has no register ${name}`);
    return index * this.architecture.wordSize;
  }
}
