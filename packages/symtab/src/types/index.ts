export { builtin, builtinNamed } from "./builtin.js";
export { incompatibility } from "./compatible.js";
export { arrayOf, compositeOf, functionOf, pointerTo } from "./construct.js";
export { type DataModel, dataModelFor, type Measure, measure } from "./data-model.js";
export { allFields, allShared, classesWithin, type ClassPart, findField } from "./members.js";
export type * from "./model.js";
export { typeName } from "./names.js";
export { parseTypeName } from "./parse-name.js";
export { isComposite, isSigned, MAX_TYPE_DEPTH, plainType, sizeOf, wideFormatOf } from "./queries.js";
