/** A register, or a part of the machine's state such as one flag. Each ISA numbers its own, from 0 to 127. */
export type Register = number;

/**
 * An immutable set of registers, in four 32-bit words.
 * An operation whose result equals an operand gives that operand, so a data-flow pass that has settled
 * allocates nothing.
 */
export class RegisterSet implements Iterable<Register> {
  static readonly empty = new RegisterSet(0, 0, 0, 0);

  /** Register `r` is bit `r % 32` of word `r >> 5`. Words are signed, as bitwise operators leave them. */
  constructor(
    readonly word0: number,
    readonly word1: number,
    readonly word2: number,
    readonly word3: number,
  ) {}

  static of(...registers: Register[]): RegisterSet {
    return RegisterSet.from(registers);
  }

  static from(registers: Iterable<Register>): RegisterSet {
    const words = [0, 0, 0, 0];
    for (const register of registers) {
      if ((register & 127) !== register) throw new RangeError(`${register} is not a register number`);
      words[register >> 5] |= 1 << register;
    }
    return new RegisterSet(words[0], words[1], words[2], words[3]);
  }

  /** `count` registers with consecutive numbers. */
  static range(first: Register, count: number): RegisterSet {
    return RegisterSet.from(Array.from({ length: count }, (_, index) => first + index));
  }

  get isEmpty(): boolean {
    return (this.word0 | this.word1 | this.word2 | this.word3) === 0;
  }

  get size(): number {
    return [...this].length;
  }

  has(register: Register): boolean {
    return (this.word(register >> 5) & (1 << register)) !== 0;
  }

  with(...registers: Register[]): RegisterSet {
    return this.union(RegisterSet.from(registers));
  }

  without(...registers: Register[]): RegisterSet {
    return this.difference(RegisterSet.from(registers));
  }

  union(other: RegisterSet): RegisterSet {
    if (this.includes(other)) return this;
    if (other.includes(this)) return other;
    const { word0, word1, word2, word3 } = other;
    return new RegisterSet(this.word0 | word0, this.word1 | word1, this.word2 | word2, this.word3 | word3);
  }

  intersection(other: RegisterSet): RegisterSet {
    if (other.includes(this)) return this;
    if (this.includes(other)) return other;
    const { word0, word1, word2, word3 } = other;
    return new RegisterSet(this.word0 & word0, this.word1 & word1, this.word2 & word2, this.word3 & word3);
  }

  difference(other: RegisterSet): RegisterSet {
    if (!this.intersects(other)) return this;
    const { word0, word1, word2, word3 } = this;
    return new RegisterSet(
      word0 & ~other.word0,
      word1 & ~other.word1,
      word2 & ~other.word2,
      word3 & ~other.word3,
    );
  }

  intersects(other: RegisterSet): boolean {
    const { word0, word1, word2, word3 } = other;
    return ((this.word0 & word0) | (this.word1 & word1) | (this.word2 & word2) | (this.word3 & word3)) !== 0;
  }

  /** Whether every register of `other` is in this set. */
  includes(other: RegisterSet): boolean {
    const { word0, word1, word2, word3 } = other;
    return (
      ((word0 & ~this.word0) | (word1 & ~this.word1) | (word2 & ~this.word2) | (word3 & ~this.word3)) === 0
    );
  }

  equals(other: RegisterSet): boolean {
    const { word0, word1, word2, word3 } = other;
    return this.word0 === word0 && this.word1 === word1 && this.word2 === word2 && this.word3 === word3;
  }

  /** In ascending order. */
  *[Symbol.iterator](): Iterator<Register> {
    for (let index = 0; index < 4; index++) {
      for (let rest = this.word(index); rest !== 0; rest &= rest - 1) {
        yield index * 32 + 31 - Math.clz32(rest & -rest);
      }
    }
  }

  private word(index: number): number {
    return index === 0 ? this.word0 : index === 1 ? this.word1 : index === 2 ? this.word2 : this.word3;
  }
}
