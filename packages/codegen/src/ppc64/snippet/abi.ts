// The 64-bit ELF V2 ABI for POWER, little-endian.
import { ppc64, RegisterSet } from "@bpatch/instruction";
import { type DataModel, dataModelFor, plainType, type Type, wideFormatOf } from "@bpatch/symtab";
import { homogeneousOf, isQuadAligned } from "../../risc/snippet/aggregates.js";
import {
  type ArgumentCursor,
  type CallingConvention,
  type Part,
  roundedToEven,
  wordsIn,
} from "../../risc/snippet/convention.js";
import { isNonTrivial, isVector, passedSize } from "../../snippet/passing.js";
import type { Signature } from "../../snippet/site.js";

const R3 = 3;
const INTEGER_REGISTERS = 8;
const FLOAT_REGISTERS = 13;
const VECTOR_REGISTERS = 12;
/** The most that one value is spread over. */
const MOST_REGISTERS = 8;
const VECTOR_BYTES = 16;
const LARGEST_INTEGER_RESULT = 16;
const FRAME_HEADER_BYTES = 32;

let known: DataModel | undefined;
export const model = (): DataModel => (known ??= dataModelFor(ppc64.isa.machine, 8, true));

/** What takes a floating-point or a vector register for each `size` bytes. */
interface Members {
  readonly bank: "floats" | "vectors";
  readonly size: number;
  readonly count: number;
}

function membersOf(type: Type, model: DataModel): Members | undefined {
  const found = homogeneousOf(type, model);
  if (!found || (found.isVector && found.size !== VECTOR_BYTES)) return undefined;
  const { member, size, count } = found;
  const isPair = member.kind === "scalar" && size > 8 && wideFormatOf(member, model) === "double-double";
  const members: Members = isPair
    ? { bank: "floats", size: 8, count: 2 * count }
    : { bank: size === VECTOR_BYTES ? "vectors" : "floats", size, count };
  return members.count <= MOST_REGISTERS ? members : undefined;
}

const isByAddress = (type: Type) =>
  isNonTrivial(type) || (isVector(type) && passedSize(type, model()) > VECTOR_BYTES);

/** Every argument has its words in one row, whose first eight are general registers. Most floats leave theirs empty. */
class Cursor implements ArgumentCursor {
  private readonly used = { floats: 0, vectors: 0 };
  private words = 0;

  constructor(
    private readonly model: DataModel,
    /** How many more arguments the prototype names. */
    private named: number,
  ) {}

  next(type: Type): Part[] {
    const [plain, isNamed] = [plainType(type), this.named-- > 0];
    if (isByAddress(type)) return this.inRow(0, 8).map((part) => ({ ...part, form: "copy" }));
    if (plain.kind !== "scalar" || plain.encoding !== "complex") return this.place(type, isNamed);
    const size = passedSize(type, this.model) / 2;
    return [0, size].flatMap((start) =>
      this.place({ ...plain, encoding: "float", size }, isNamed).map((part) => ({
        ...part,
        offset: start + part.offset,
      })),
    );
  }

  private place(type: Type, isNamed: boolean): Part[] {
    const [size, members] = [passedSize(type, this.model), membersOf(type, this.model)];
    // gcc and clang give a lone `__int128` the next words, whatever they are.
    const isAligned = members
      ? members.bank === "vectors"
      : plainType(type).kind !== "scalar" && isQuadAligned(type, this.model);
    if (isAligned) this.words = roundedToEven(this.words);
    const inRegisters = members ? this.inRegisters(members) : [];
    // `va_arg` looks in the row, and a function that has no prototype here may look in either.
    const spared = isNamed ? inRegisters.length * (members?.size ?? 0) : 0;
    return [...inRegisters, ...this.inRow(spared === size ? size : spared & -8, size)];
  }

  /** As many as there are registers left for. */
  private inRegisters({ bank, size, count }: Members): Part[] {
    const [first, limit] = bank === "floats" ? [0, FLOAT_REGISTERS] : [FLOAT_REGISTERS, VECTOR_REGISTERS];
    return Array.from({ length: Math.min(count, limit - this.used[bank]) }, (_, at) => ({
      area: "float",
      index: first + this.used[bank]++,
      offset: at * size,
      size,
      form: size === 4 ? "double" : undefined,
    }));
  }

  /** Takes the words for a value of `size` bytes, and gives those that hold its bytes from `start` on. */
  private inRow(start: number, size: number): Part[] {
    const first = this.words;
    this.words += wordsIn(size);
    const split = Math.min(size, Math.max(start, 8 * (INTEGER_REGISTERS - first)));
    const parts: Part[] = [
      { area: "integer", index: first + start / 8, offset: start, size: split - start },
      { area: "stack", index: first + split / 8, offset: split, size: size - split },
    ];
    return parts.filter((part) => part.size > 0);
  }
}

function resultParts(type: Type, signature: Signature | undefined): Part[] | undefined {
  const own = signature?.model ?? model();
  const fits = membersOf(type, own) !== undefined || passedSize(type, own) <= LARGEST_INTEGER_RESULT;
  return fits && !isByAddress(type) ? new Cursor(own, 1).next(type) : undefined;
}

export function callingConvention(): CallingConvention {
  const { f0, v0 } = ppc64.reg;
  const range = (first: number, count: number) => [...RegisterSet.range(first, count)];
  const integers = range(R3, INTEGER_REGISTERS);
  return {
    integers,
    floats: [...range(f0 + 1, FLOAT_REGISTERS), ...range(v0 + 2, VECTOR_REGISTERS)],
    stackOffset: FRAME_HEADER_BYTES,
    go: { integers: [...integers, ...range(14, 4)], floats: range(f0 + 1, 12) },
    resultParts,
    cursorFor(signature) {
      const hidden = signature && !resultParts(signature.returns, signature) ? 1 : 0;
      const cursor = new Cursor(signature?.model ?? model(), hidden + (signature?.parameters.length ?? 0));
      if (hidden) cursor.next({ kind: "unknown" });
      return cursor;
    },
  };
}
