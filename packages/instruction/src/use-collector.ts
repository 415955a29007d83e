import type { RegisterUse } from "./instruction.js";
import { type Register, RegisterSet } from "./register-set.js";

const READS = 0;
const WRITES = 4;
const OVERWRITES = 8;

/** A `RegisterUse` under construction, which can be used again so that a sweep allocates nothing. */
export class UseCollector {
  private readonly words = new Int32Array(12);

  clear(): void {
    for (let index = 0; index < 12; index++) this.words[index] = 0;
  }

  read(register: Register): void {
    this.words[READS + (register >> 5)] |= 1 << register;
  }

  /** A write that may leave some or all of the register as it was. */
  write(register: Register): void {
    this.words[WRITES + (register >> 5)] |= 1 << register;
  }

  overwrite(register: Register): void {
    this.write(register);
    this.words[OVERWRITES + (register >> 5)] |= 1 << register;
  }

  /** Reads all of these registers, and may change them. */
  touch({ word0, word1, word2, word3 }: RegisterSet): void {
    [word0, word1, word2, word3].forEach((word, index) => {
      this.words[READS + index] |= word;
      this.words[WRITES + index] |= word;
    });
  }

  /** Makes the writes to these registers uncertain. */
  mayPreserve(registers: Iterable<Register>): void {
    for (const register of registers) this.words[OVERWRITES + (register >> 5)] &= ~(1 << register);
  }

  /** Adds effects of the same instruction. */
  include(other: UseCollector): void {
    for (let index = 0; index < 12; index++) this.words[index] |= other.words[index];
  }

  /** Adds the effects of code that runs afterwards. */
  append(next: UseCollector): void {
    const { words } = this;
    for (let index = 0; index < 4; index++) {
      words[READS + index] |= next.words[READS + index] & ~words[OVERWRITES + index];
      words[WRITES + index] |= next.words[WRITES + index];
      words[OVERWRITES + index] |= next.words[OVERWRITES + index];
    }
  }

  result(): RegisterUse {
    return { reads: this.setAt(READS), writes: this.setAt(WRITES), overwrites: this.setAt(OVERWRITES) };
  }

  private setAt(at: number): RegisterSet {
    const { words } = this;
    return new RegisterSet(words[at], words[at + 1], words[at + 2], words[at + 3]);
  }
}
