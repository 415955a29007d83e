import { i386, type Register, RegisterSet } from "@bpatch/instruction";
import { type DataModel, dataModelFor, isComposite, plainType, type Type } from "@bpatch/symtab";
import type { ArgumentSlot } from "../../snippet/ir/steps.js";
import { cannotPass, cannotReceive, isNonTrivial, isVector, passedSize } from "../../snippet/passing.js";
import type { Signature, Whereabouts } from "../../snippet/site.js";
import { categoryOf } from "../../snippet/typing.js";
import { dwarfNumberOf } from "./registers.js";

const { eax, ecx, edx, ebx, ebp, esi, edi } = i386.reg;

/** The platform's convention uses none, but GCC and Clang do for a function that nothing outside can call. */
export const argumentRegisters: readonly Register[] = [eax, edx, ecx];
export const systemCallRegisters: readonly Register[] = [ebx, ecx, edx, esi, edi, ebp];
export const callerSaved = RegisterSet.of(eax, ecx, edx);
export const calleeSaved = RegisterSet.of(ebx, ebp, esi, edi);
const VECTOR_ARGUMENT_REGISTERS = 3;

let known: DataModel | undefined;
export const model = (): DataModel => (known ??= dataModelFor(i386.isa.machine, 4, true));

export type Returning = "integer" | "x87" | "vector" | "memory";

export function returningOf(type: Type): Returning {
  const plain = plainType(type);
  if (isComposite(plain)) return "memory";
  if (isVector(type)) return "vector";
  const size = passedSize(type, model());
  if (categoryOf(type) === "float") return size > 12 ? "memory" : size === 2 ? "vector" : "x87";
  return size > 8 ? "memory" : "integer";
}

/** Which registers take the first arguments. */
interface Convention {
  /** Indexes into `argumentRegisters`. */
  readonly integers: readonly number[];
  /** An argument of several words may have several registers, as with `regparm` but not `fastcall`. */
  readonly splits: boolean;
  readonly floats: number;
}

const STANDARD: Convention = { integers: [], splits: true, floats: 0 };

/** The standard one, `regparm` from 3 to 1, `fastcall` and `thiscall`; then the same with `sseregparm`. */
const conventions = (): Convention[] =>
  [0, VECTOR_ARGUMENT_REGISTERS].flatMap((floats) =>
    [[], [0, 1, 2], [0, 1], [0], [2, 1], [2]].map((integers) => ({
      integers,
      splits: integers[0] !== 2,
      floats,
    })),
  );

function agrees(slot: ArgumentSlot | undefined, seen: Whereabouts | undefined): boolean {
  if (!slot || !seen) return true;
  if (seen.kind === "stack") return slot.area === "stack" && 4 * slot.index === seen.offset;
  return slot.area !== "stack" && dwarfNumberOf(registerOf(slot)) === seen.dwarfNumber;
}

export const registerOf = ({ area, index }: ArgumentSlot): Register =>
  area === "float" ? i386.reg.xmm0 + index : argumentRegisters[index];

/** The first that puts every parameter where the debug information has it. */
function conventionOf(signature: Signature | undefined): Convention {
  const whereabouts = signature?.whereabouts?.();
  if (!signature || !whereabouts || signature.variadic) return STANDARD;
  const fits = (convention: Convention) => {
    const cursor = new ArgumentCursor(signature, convention);
    return whereabouts.every((seen, at) => agrees(cursor.next(signature.parameters[at]).at(0), seen));
  };
  return conventions().find(fits) ?? STANDARD;
}

function alignmentInWords(type: Type): number {
  const plain = plainType(type);
  if (isComposite(plain)) return Math.max(1, ...plain.fields.map((field) => alignmentInWords(field.type)));
  if (plain.kind === "array" && !plain.vector) return alignmentInWords(plain.element);
  const size = passedSize(type, model());
  return size >= 16 && (plain.kind === "array" || categoryOf(type) === "float") ? size / 4 : 1;
}

/** To GCC, a complex number or a struct with one floating-point member is no integer either. */
function isFloatInDisguise(type: Type): boolean {
  const plain = plainType(type);
  if (plain.kind === "array") return plain.count === 1 && isFloatInDisguise(plain.element);
  if (plain.kind === "scalar") return plain.encoding === "complex" || plain.encoding === "float";
  if (!isComposite(plain) || plain.kind === "union") return false;
  return plain.fields.length === 1 && isFloatInDisguise(plain.fields[0].type);
}

/** Hands out argument registers and stack words, one argument after another. */
export class ArgumentCursor {
  private integers = 0;
  private floats = 0;
  private stackWords = 0;

  constructor(
    signature: Signature | undefined,
    private readonly convention = conventionOf(signature),
  ) {
    if (signature && returningOf(signature.returns) === "memory") this.next({ kind: "unknown" });
  }

  next(type: Type): ArgumentSlot[] {
    const isIndirect = isNonTrivial(type);
    const words = isIndirect ? 1 : Math.ceil(passedSize(type, model()) / 4);
    const inRegisters = this.inRegisters(isIndirect ? { kind: "unknown" } : type, words);
    if (inRegisters) return inRegisters;
    const alignment = isIndirect ? 1 : alignmentInWords(type);
    const first = Math.ceil(this.stackWords / alignment) * alignment;
    this.stackWords = first + words;
    return Array.from({ length: Math.ceil(words / 2) }, (_, pair) => ({
      area: "stack",
      index: first + 2 * pair,
      size: 4 * Math.min(2, words - 2 * pair),
    }));
  }

  private inRegisters(type: Type, words: number): ArgumentSlot[] | undefined {
    const { integers, splits, floats } = this.convention;
    const plain = plainType(type);
    if (isVector(type) || categoryOf(type) === "float") {
      const limit = isVector(type) ? (words >= 4 ? VECTOR_ARGUMENT_REGISTERS : 0) : words <= 2 ? floats : 0;
      return this.floats < limit ? [{ area: "float", index: this.floats++, size: 4 * words }] : undefined;
    }
    if (isFloatInDisguise(type)) return undefined;
    const first = this.integers;
    // One that does not fit uses the registers up all the same.
    this.integers += words;
    if (this.integers > integers.length || (!splits && (words > 1 || isComposite(plain)))) return undefined;
    return integers
      .slice(first, this.integers)
      .map((index, word) => ({ area: "integer", index, offset: 4 * word }));
  }
}

export function argumentSlots(
  types: readonly Type[],
  signature: Signature | undefined,
  name: string,
): ArgumentSlot[][] {
  if (signature) {
    const { returns } = signature;
    const isScalar = ["integer", "x87"].includes(returningOf(returns)) && passedSize(returns, model()) <= 8;
    if (!isScalar) throw cannotReceive(name, returns);
  }
  const cursor = new ArgumentCursor(signature);
  return types.map((type) => {
    const slots = cursor.next(type);
    if (isNonTrivial(type) || isVector(type) || slots.at(0)?.area === "float") throw cannotPass(name, type);
    return slots;
  });
}
