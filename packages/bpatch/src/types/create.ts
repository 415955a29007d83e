import { arrayOf, compositeOf, pointerTo, sizeOf, type Type, typeName } from "@bpatch/symtab";
import { expectInteger, expectItems, expectString, wrongArgument } from "../library/arguments.js";
import { fail } from "../library/errors.js";
import { nativeDataModel } from "./data-model.js";
import { type BPatch_type, registerType, toType, type TypeLike, wrapType } from "./type.js";

const INT_MIN = -(2 ** 31);
const INT_MAX = 2 ** 31 - 1;

function define(type: Type & { readonly name: string }): BPatch_type {
  registerType(expectString(type.name, "the type's name"), type);
  return wrapType(type);
}

function sizedType(value: TypeLike, what: string): Type {
  const type = toType(value);
  if (sizeOf(type, nativeDataModel()) !== undefined) return type;
  return fail("badArgument", `${what} cannot have the type ${typeName(type)}, whose size is not known`);
}

function expectNames(values: Iterable<string>, what: string): string[] {
  const names = expectItems(values, `the ${what} names`).map((name) =>
    expectString(name, `each ${what} name`),
  );
  const seen = new Set<string>();
  for (const name of names) {
    if (name !== "" && seen.has(name)) fail("badArgument", `the ${what} name "${name}" is given twice`);
    seen.add(name);
  }
  return names;
}

function expectOneEach(
  name: string,
  names: readonly string[],
  others: readonly unknown[],
  what: string,
): void {
  if (names.length === others.length) return;
  fail("badArgument", `${name} is given ${names.length} names but ${others.length} ${what}`);
}

export function createArray(name: string, element: TypeLike, low: number, high: number): BPatch_type {
  const first = expectInteger(low, "the first index", INT_MIN);
  const count = expectInteger(high, "the last index", first) - first + 1;
  return define({ ...arrayOf(sizedType(element, "an array's element"), count, first), name });
}

export function createEnum(
  name: string,
  elementNames: Iterable<string>,
  elementIds?: Iterable<number>,
): BPatch_type {
  const names = expectNames(elementNames, "enumerator");
  const ids = elementIds === undefined ? [...names.keys()] : expectItems(elementIds, "the enumerator values");
  expectOneEach(name, names, ids, "values");
  const enumerators = names.map((name, index) => {
    const value = expectInteger(ids[index], `the value of ${name}`, INT_MIN);
    if (value > INT_MAX) wrongArgument(`the value of ${name}`, "small enough for an int", value);
    return { name, value: BigInt(value) };
  });
  return define({ kind: "enum", name, size: 4, signed: true, enumerators });
}

export function createScalar(name: string, size: number): BPatch_type {
  return define({ kind: "scalar", name, encoding: "opaque", size: expectInteger(size, "the size", 1) });
}

export function createComposite(
  kind: "struct" | "union",
  name: string,
  fieldNames: Iterable<string>,
  fieldTypes: Iterable<TypeLike>,
): BPatch_type {
  const names = expectNames(fieldNames, "field");
  const types = expectItems(fieldTypes, "the field types");
  expectOneEach(name, names, types, "types");
  const members = names.map((name, index) => ({ name, type: sizedType(types[index], `field ${name}`) }));
  return define({ ...compositeOf(kind, name, members), name });
}

export function createTypedef(name: string, target: TypeLike): BPatch_type {
  return define({ kind: "typedef", name, target: toType(target) });
}

export function createPointer(name: string, target: TypeLike, size?: number): BPatch_type {
  const pointer = { ...pointerTo(toType(target)), name };
  if (size === undefined) return define(pointer);
  if (![1, 2, 4, 8].includes(size)) wrongArgument("a pointer's size", "1, 2, 4 or 8", size);
  return define({ ...pointer, size });
}
