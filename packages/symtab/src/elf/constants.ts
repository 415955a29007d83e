/** `PT_*` values. */
export const SegmentType = {
  load: 1,
  dynamic: 2,
  interpreter: 3,
  note: 4,
  programHeaders: 6,
  tls: 7,
  ehFrameHeader: 0x6474e550,
  stack: 0x6474e551,
  relro: 0x6474e552,
  property: 0x6474e553,
} as const;

/** `SHT_*` values. */
export const SectionType = {
  null: 0,
  progbits: 1,
  symtab: 2,
  strtab: 3,
  rela: 4,
  dynamic: 6,
  note: 7,
  nobits: 8,
  rel: 9,
  dynsym: 11,
  initArray: 14,
  finiArray: 15,
  preinitArray: 16,
  symtabIndexes: 18,
  relr: 19,
} as const;

/** `SHF_*` values. */
export const SectionFlag = { write: 1, alloc: 2, execute: 4, tls: 0x400, compressed: 0x800 } as const;

/** `SHN_*` values. */
export const SectionIndex = { undefined: 0, absolute: 0xfff1, common: 0xfff2, extended: 0xffff } as const;

/** `DT_*` values. */
export const DynamicTag = {
  null: 0,
  needed: 1,
  pltRelocationsSize: 2,
  pltGot: 3,
  hash: 4,
  strtab: 5,
  symtab: 6,
  rela: 7,
  relaSize: 8,
  strtabSize: 10,
  init: 12,
  fini: 13,
  soname: 14,
  rpath: 15,
  rel: 17,
  relSize: 18,
  pltRelocationFormat: 20,
  debug: 21,
  pltRelocations: 23,
  initArray: 25,
  finiArray: 26,
  initArraySize: 27,
  finiArraySize: 28,
  runpath: 29,
  flags: 30,
  preinitArray: 32,
  preinitArraySize: 33,
  relrSize: 35,
  relr: 36,
  gnuHash: 0x6ffffef5,
  versionIndexes: 0x6ffffff0,
  relaRelativeCount: 0x6ffffff9,
  relRelativeCount: 0x6ffffffa,
  flags1: 0x6ffffffb,
  versionDefinitions: 0x6ffffffc,
  versionNeeds: 0x6ffffffe,
} as const;
