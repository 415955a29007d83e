import type { Register } from "@bpatch/instruction";
import type { Type } from "@bpatch/symtab";
import type { GoRegisters } from "../../snippet/go-values.js";
import type { ArgumentSlot } from "../../snippet/ir/steps.js";
import type { Machine } from "../../snippet/lower/machine.js";
import { cannotPass, cannotReceive, isNonTrivial } from "../../snippet/passing.js";
import type { Signature } from "../../snippet/site.js";

/** Some of a value's bytes, in one floating-point register or in a run of general registers or of stack words. */
export interface Part extends Pick<ArgumentSlot, "area" | "index" | "form"> {
  readonly offset: number;
  readonly size: number;
}

/** Hands out registers and stack words, one argument after another. Two parts may hold the same bytes. */
export interface ArgumentCursor {
  next(type: Type): Part[];
}

/** How a load/store machine passes arguments and results. */
export interface CallingConvention {
  /** The registers that the indexes of parts stand for. */
  readonly integers: readonly Register[];
  readonly floats: readonly Register[];
  /** Where the stack words start, from the stack pointer at a call. */
  readonly stackOffset: number;
  readonly go: GoRegisters;
  cursorFor(signature: Signature | undefined): ArgumentCursor;
  /** Undefined for one that is returned in memory. */
  resultParts(type: Type, signature: Signature | undefined): Part[] | undefined;
}

export const wordsIn = (size: number): number => Math.ceil(size / 8);

export const roundedToEven = (count: number): number => count + (count & 1);

/** The same bytes, a word at a time. The two halves of a vector keep its register and its size. */
export const wordsOf = (part: Part): Part[] =>
  Array.from({ length: wordsIn(part.size) }, (_, word) => {
    const offset = part.offset + 8 * word;
    if (part.area === "float") return { ...part, offset };
    return { ...part, offset, index: part.index + word, size: Math.min(8, part.size - 8 * word) };
  });

export const argumentSlotsBy =
  (convention: CallingConvention): Machine["argumentSlots"] =>
  (types, signature, name) => {
    if (signature && !convention.resultParts(signature.returns, signature))
      throw cannotReceive(name, signature.returns);
    const cursor = convention.cursorFor(signature);
    return types.map((type) => {
      if (isNonTrivial(type)) throw cannotPass(name, type);
      return cursor.next(type).flatMap(wordsOf);
    });
  };
