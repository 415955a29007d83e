export { ByteReader, type Encoding } from "./bytes/byte-reader.js";
export { FormatError, type Origin } from "./bytes/format-error.js";
export { DynamicTag, SectionFlag, SectionIndex, SectionType, SegmentType } from "./elf/constants.js";
export type * from "./elf/model.js";
export type * from "./linking/model.js";
export type * from "./symbols/model.js";
export * from "./symtab.js";
export type * from "./unwind/model.js";
export * from "./types/index.js";
