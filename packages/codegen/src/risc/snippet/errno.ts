import type { SnippetCompiler } from "../../snippet/compiler.js";

const LONGEST_FUNCTION = 64;

/** A constant, plus the thread pointer so many times. Undefined for what is not known. */
export type Sum = readonly [constant: number, threadPointers: number] | undefined;

export const THREAD_POINTER: Sum = [0, 1];

export const constant = (value: number): Sum => [value, 0];

export const add = (left: Sum, right: Sum): Sum => left && right && [left[0] + right[0], left[1] + right[1]];

/** What is known of a function part of the way through. */
export interface Walk {
  /** By the number of the general register. */
  readonly values: Sum[];
  /** The instruction at hand, and its address. */
  readonly word: number;
  readonly address: number;
  /** Takes the word after it, for an instruction that has two. */
  suffix(): number;
  load(address: Sum): Sum;
}

export interface Interpreter {
  /** The registers that are known at the entry. */
  start(entry: number): Sum[];
  /** False for an instruction that it does not know. */
  run(walk: Walk): boolean;
  readonly returnWord: number;
  readonly resultRegister: number;
}

/** Follows `__errno_location` or `pthread_self`, which add a constant or a word of the GOT to the thread pointer. */
export const errnoOffsetBy =
  (interpreter: Interpreter): SnippetCompiler["errnoOffset"] =>
  (entry, read) => {
    const code = Buffer.from(read(entry, LONGEST_FUNCTION));
    const values = interpreter.start(entry);
    let offset = 0;
    const suffix = () => (offset + 4 <= code.length ? code.readUInt32LE((offset += 4) - 4) : 0);
    const load = (address: Sum) => {
      const word = address?.[1] === 0 ? Number(Buffer.from(read(address[0], 8)).readBigInt64LE()) : 0;
      // It is 0 until the loader has filled it in.
      return word === 0 ? undefined : constant(word);
    };
    for (;;) {
      const [address, word] = [entry + offset, suffix()];
      if (word === interpreter.returnWord) break;
      if (!interpreter.run({ values, word, address, suffix, load })) return undefined;
    }
    const result = values[interpreter.resultRegister];
    return result?.[1] === 1 ? result[0] : undefined;
  };
