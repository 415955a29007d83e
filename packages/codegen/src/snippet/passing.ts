// What the calling conventions of all processors have in common.
import { classesWithin, type DataModel, isComposite, plainType, sizeOf, type Type } from "@bpatch/symtab";
import { SnippetError } from "./error.js";
import { quoted } from "./typing.js";

/** A C++ object with a destructor or a copy constructor of its own is passed by its address. */
export function isNonTrivial(type: Type): boolean {
  const plain = plainType(type);
  if (plain.kind === "array") return isNonTrivial(plain.element);
  if (!isComposite(plain)) return false;
  return classesWithin(plain).some(
    ({ type: part, offset }) =>
      offset === undefined ||
      part.isPassedByReference ||
      part.fields.some((field) => field.name.startsWith("_vptr") || isNonTrivial(field.type)),
  );
}

export function isVector(type: Type): boolean {
  const plain = plainType(type);
  return plain.kind === "array" && Boolean(plain.vector);
}

/** What has no type is taken for a word. */
export function passedSize(type: Type, model: DataModel): number {
  const { kind } = plainType(type);
  if (kind === "unknown" || kind === "function") return model.pointerSize;
  const size = kind === "void" ? 0 : sizeOf(type, model);
  if (size === undefined) throw new SnippetError("unsupported", `how ${quoted(type)} is passed is not known`);
  return size;
}

const cannotCall = (name: string, what: string) =>
  new SnippetError("unsupported", `a snippet cannot call ${name}, which ${what}`);

export const cannotPass = (name: string, type: Type): SnippetError =>
  cannotCall(name, `takes ${quoted(type)} by value`);

export const cannotReceive = (name: string, type: Type): SnippetError =>
  cannotCall(name, `returns ${quoted(type)} outside the registers`);

export const unusableResult = (type: Type): SnippetError =>
  new SnippetError("unsupported", `snippets cannot use a result of ${quoted(type)}`);

export function unusableRegister(dwarfNumber: number, name: string | undefined): SnippetError {
  const what = name ?? `the register with DWARF number ${dwarfNumber}`;
  return new SnippetError("unsupported", `snippets cannot use ${what}`);
}
