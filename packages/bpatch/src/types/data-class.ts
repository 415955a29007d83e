import type { Type } from "@bpatch/symtab";

export const BPatch_dataScalar = "dataScalar";
export const BPatch_dataEnumerated = "dataEnumerated";
export const BPatch_dataTypeClass = "dataTypeClass";
export const BPatch_dataStructure = "dataStructure";
export const BPatch_dataUnion = "dataUnion";
export const BPatch_dataArray = "dataArray";
export const BPatch_dataPointer = "dataPointer";
export const BPatch_dataReference = "dataReference";
export const BPatch_dataFunction = "dataFunction";
export const BPatch_dataTypeAttrib = "dataTypeAttrib";
export const BPatch_dataUnknownType = "dataUnknownType";
export const BPatch_dataMethod = "dataMethod";
export const BPatch_dataCommon = "dataCommon";
export const BPatch_dataPrimitive = "dataPrimitive";
export const BPatch_dataTypeNumber = "dataTypeNumber";
export const BPatch_dataTypeDefine = "dataTypeDefine";
export const BPatch_dataNullType = "dataNullType";

/** The kinds of type. No type here is an attribute, a primitive or a number: those come from stabs. */
export type BPatch_dataClass =
  | typeof BPatch_dataScalar
  | typeof BPatch_dataEnumerated
  | typeof BPatch_dataTypeClass
  | typeof BPatch_dataStructure
  | typeof BPatch_dataUnion
  | typeof BPatch_dataArray
  | typeof BPatch_dataPointer
  | typeof BPatch_dataReference
  | typeof BPatch_dataFunction
  | typeof BPatch_dataTypeAttrib
  | typeof BPatch_dataUnknownType
  | typeof BPatch_dataMethod
  | typeof BPatch_dataCommon
  | typeof BPatch_dataPrimitive
  | typeof BPatch_dataTypeNumber
  | typeof BPatch_dataTypeDefine
  | typeof BPatch_dataNullType;

const byKind: Readonly<Record<Type["kind"], BPatch_dataClass>> = {
  void: BPatch_dataNullType,
  unknown: BPatch_dataUnknownType,
  scalar: BPatch_dataScalar,
  enum: BPatch_dataEnumerated,
  pointer: BPatch_dataPointer,
  reference: BPatch_dataReference,
  array: BPatch_dataArray,
  struct: BPatch_dataStructure,
  union: BPatch_dataUnion,
  class: BPatch_dataTypeClass,
  function: BPatch_dataFunction,
  common: BPatch_dataCommon,
  typedef: BPatch_dataTypeDefine,
  qualified: BPatch_dataTypeAttrib,
};

/** @internal */
export function dataClassOf(type: Type): BPatch_dataClass {
  return type.kind === "function" && type.method ? BPatch_dataMethod : byKind[type.kind];
}
