import type { Architecture } from "./architecture.js";
import { ProcessError } from "./error.js";

/** A copy of a thread's general registers. */
export class Registers {
  private readonly view: DataView;

  /** @internal */
  constructor(
    readonly architecture: Architecture,
    /** @internal */
    readonly bytes: Uint8Array,
  ) {
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  }

  get pc(): number {
    return Number(this.get(this.architecture.programCounter));
  }

  get stackPointer(): number {
    return Number(this.get(this.architecture.stackPointer));
  }

  get(name: string): bigint {
    return this.view.getBigUint64(this.offsetOf(name), true);
  }

  /** Changes this copy. `Thread.setRegisters` gives it to a thread. */
  set(name: string, value: bigint | number): void {
    this.view.setBigUint64(this.offsetOf(name), BigInt(value), true);
  }

  private offsetOf(name: string): number {
    const index = this.architecture.registerNames.indexOf(name);
    if (index < 0) throw new ProcessError("EINVAL", `${this.architecture.name} has no register ${name}`);
    return index * this.architecture.wordSize;
  }
}
