import { type Register, RegisterSet, x86_64 } from "@bpatch/instruction";
import {
  allFields,
  type DataModel,
  type FunctionType,
  isComposite,
  measure,
  plainType,
  sizeOf,
  type Type,
} from "@bpatch/symtab";
import type { ArgumentSlot } from "../../snippet/ir/steps.js";
import { cannotPass, cannotReceive, isNonTrivial, passedSize } from "../../snippet/passing.js";
import { nominalModel } from "../../snippet/typing.js";

const { rax, rbx, rcx, rdx, rsi, rdi, rbp, r8, r9, r10, r11, r12, r13, r14, r15 } = x86_64.reg;

export const argumentRegisters: readonly Register[] = [rdi, rsi, rdx, rcx, r8, r9];
export const systemCallRegisters: readonly Register[] = [rdi, rsi, rdx, r10, r8, r9];
export const goArgumentRegisters: readonly Register[] = [rax, rbx, rcx, rdi, rsi, r8, r9, r10, r11];
export const resultRegisters: readonly Register[] = [rax, rdx];
export const callerSaved = RegisterSet.of(rax, rcx, rdx, rsi, rdi, r8, r9, r10, r11);
export const calleeSaved = RegisterSet.of(rbx, rbp, r12, r13, r14, r15);
const FLOAT_ARGUMENT_REGISTERS = 8;

/** The System V class of eight bytes of a value. `float-upper` continues the vector register before it. */
export type WordClass = "integer" | "float" | "float-upper";

/** How a value is passed: word by word in registers, or whole in some other way. */
export type Passing = readonly WordClass[] | "memory" | "x87" | "reference";

const model = (): DataModel => nominalModel();

export function passingOf(type: Type): Passing {
  const plain = plainType(type);
  if (plain.kind === "unknown" || plain.kind === "function") return ["integer"];
  if (plain.kind === "void") return [];
  const size = passedSize(type, model());
  if (isNonTrivial(type)) return "reference";
  if (plain.kind === "array" && plain.vector) {
    return Array.from({ length: Math.ceil(size / 8) }, (_, word) => (word ? "float-upper" : "float"));
  }
  if (plain.kind === "scalar" && plain.encoding === "complex" && size > 16) return "x87";
  if (size > 16) return "memory";

  const words = new Array<WordClass>(Math.ceil(size / 8)).fill("float");
  let whole: Passing | undefined;
  const visit = (part: Type, bitOffset: number, bitSize?: number): void => {
    const inner = plainType(part);
    const [bytes, word] = [sizeOf(part, model()) ?? 0, bitOffset >> 6];
    if (isComposite(inner)) {
      for (const field of allFields(inner)) {
        visit(field.type, bitOffset + measure(field.bitOffset, model()), field.bitSize);
      }
    } else if (inner.kind === "array") {
      if (inner.vector && bytes === 16) words[1] = "float-upper";
      const stride = 8 * (sizeOf(inner.element, model()) ?? 0);
      for (let at = 0; at < (inner.count ?? 0) && !inner.vector; at++)
        visit(inner.element, bitOffset + at * stride);
    } else if (inner.kind === "scalar" && (inner.encoding === "float" || inner.encoding === "complex")) {
      if (bytes < 16 || inner.encoding === "complex") return;
      if (inner.name.includes("128")) words[1] = "float-upper";
      else whole = "x87";
    } else if (bitSize === undefined && bitOffset % (8 * Math.min(bytes, 8)) !== 0) whole = "memory";
    else words.fill("integer", word, ((bitOffset + (bitSize ?? 8 * bytes) - 1) >> 6) + 1);
  };
  visit(type, 0);
  return whole ?? words;
}

function needsWideAlignment(type: Type): boolean {
  const plain = plainType(type);
  if (isComposite(plain)) return allFields(plain).some((field) => needsWideAlignment(field.type));
  if (plain.kind === "array" && !plain.vector) return needsWideAlignment(plain.element);
  const isComplex = plain.kind === "scalar" && plain.encoding === "complex";
  return (sizeOf(type, model()) ?? 0) >= (isComplex ? 32 : 16);
}

export function isReturnedInMemory(type: Type): boolean {
  const passing = passingOf(type);
  return passing === "memory" || passing === "reference";
}

/** Hands out argument registers and stack words, one argument after another. */
export class ArgumentCursor {
  private integers: number;
  private floats = 0;
  private stackWords = 0;

  constructor(signature: FunctionType | undefined) {
    this.integers = signature && isReturnedInMemory(signature.returns) ? 1 : 0;
  }

  /** One slot for each word. A vector's words all have the same. */
  next(type: Type): ArgumentSlot[] {
    const passing = passingOf(type);
    const words: Passing = passing === "reference" ? ["integer"] : passing;
    if (typeof words !== "string") {
      const count = (kind: WordClass) => words.filter((word) => word === kind).length;
      const fits =
        this.integers + count("integer") <= argumentRegisters.length &&
        this.floats + count("float") <= FLOAT_ARGUMENT_REGISTERS;
      if (fits) return words.map((word) => this.inRegister(word));
    }
    if (passing !== "reference" && needsWideAlignment(type)) this.stackWords += this.stackWords & 1;
    const length = passing === "reference" ? 1 : Math.ceil((sizeOf(type, model()) ?? 8) / 8);
    return Array.from({ length }, () => ({ area: "stack", index: this.stackWords++ }));
  }

  private inRegister(word: WordClass): ArgumentSlot {
    if (word === "integer") return { area: "integer", index: this.integers++ };
    return { area: "float", index: word === "float" ? this.floats++ : this.floats - 1 };
  }
}

export function argumentSlots(
  types: readonly Type[],
  signature: FunctionType | undefined,
  name: string,
): ArgumentSlot[][] {
  if (signature && typeof passingOf(signature.returns) === "string")
    throw cannotReceive(name, signature.returns);
  const cursor = new ArgumentCursor(signature);
  return types.map((type) => {
    const passing = passingOf(type);
    if (passing === "reference" || passing.includes("float-upper")) throw cannotPass(name, type);
    return cursor.next(type);
  });
}
