export {
  BPatch_dataArray,
  type BPatch_dataClass,
  BPatch_dataCommon,
  BPatch_dataEnumerated,
  BPatch_dataFunction,
  BPatch_dataMethod,
  BPatch_dataNullType,
  BPatch_dataPointer,
  BPatch_dataPrimitive,
  BPatch_dataReference,
  BPatch_dataScalar,
  BPatch_dataStructure,
  BPatch_dataTypeAttrib,
  BPatch_dataTypeClass,
  BPatch_dataTypeDefine,
  BPatch_dataTypeNumber,
  BPatch_dataUnion,
  BPatch_dataUnknownType,
} from "./data-class.js";
export { BPatch_cblock, BPatch_field, BPatch_type, type TypeLike } from "./type.js";
export type { BPatch_value, BPatch_writableValue } from "./values.js";
