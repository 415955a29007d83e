// The Procedure Call Standard for the Arm 64-bit Architecture, as Linux has it.
import { aarch64, RegisterSet } from "@bpatch/instruction";
import { type DataModel, dataModelFor, type Type } from "@bpatch/symtab";
import { homogeneousOf, isQuadAligned } from "../../risc/snippet/aggregates.js";
import {
  type ArgumentCursor,
  type CallingConvention,
  type Part,
  roundedToEven,
  wordsIn,
} from "../../risc/snippet/convention.js";
import { isNonTrivial, passedSize } from "../../snippet/passing.js";

const ARGUMENT_REGISTERS = 8;
const GO_REGISTERS = 16;
const MOST_MEMBERS = 4;
const LARGEST_BY_VALUE = 16;

let known: DataModel | undefined;
export const model = (): DataModel => (known ??= dataModelFor(aarch64.isa.machine, 8, true));

/** Unless it is no value whose members take a vector register each. */
function floatMembersOf(type: Type) {
  const members = homogeneousOf(type, model());
  if (!members || members.count > MOST_MEMBERS) return undefined;
  return !members.isVector || members.size === 8 || members.size === 16 ? members : undefined;
}

/** Variadic arguments go where named ones would. */
class Cursor implements ArgumentCursor {
  private integers = 0;
  private floats = 0;
  private stackWords = 0;

  next(type: Type): Part[] {
    const [size, members] = [passedSize(type, model()), floatMembersOf(type)];
    if (isNonTrivial(type) || (!members && size > LARGEST_BY_VALUE)) {
      return [{ ...this.inIntegers(8, false), form: "copy" }];
    }
    if (size === 0) return [];
    const isAligned = isQuadAligned(type, model());
    if (!members) return [this.inIntegers(size, isAligned)];
    const first = this.floats;
    // One that does not fit uses the registers up all the same.
    this.floats += members.count;
    if (this.floats > ARGUMENT_REGISTERS) return [this.onStack(size, isAligned)];
    return Array.from({ length: members.count }, (_, at) => ({
      area: "float",
      index: first + at,
      offset: at * members.size,
      size: members.size,
    }));
  }

  private inIntegers(size: number, isAligned: boolean): Part {
    const index = isAligned ? roundedToEven(this.integers) : this.integers;
    this.integers = index + wordsIn(size);
    if (this.integers > ARGUMENT_REGISTERS) return this.onStack(size, isAligned);
    return { area: "integer", index, offset: 0, size };
  }

  private onStack(size: number, isAligned: boolean): Part {
    const index = isAligned ? roundedToEven(this.stackWords) : this.stackWords;
    this.stackWords = index + wordsIn(size);
    return { area: "stack", index, offset: 0, size };
  }
}

export function callingConvention(): CallingConvention {
  const first = (count: number) => ({
    integers: [...RegisterSet.range(0, count)],
    floats: [...RegisterSet.range(aarch64.reg.v0, count)],
  });
  return {
    ...first(ARGUMENT_REGISTERS),
    stackOffset: 0,
    go: first(GO_REGISTERS),
    // The address for a result in memory has x8 to itself, so it moves no argument.
    cursorFor: () => new Cursor(),
    resultParts(type) {
      const parts = new Cursor().next(type);
      return parts.at(0)?.form === "copy" ? undefined : parts;
    },
  };
}
