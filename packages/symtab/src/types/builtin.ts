import type { DataModel, Measure } from "./data-model.js";
import type { ScalarEncoding, ScalarType, Type, UnknownType, VoidType } from "./model.js";

export const wordSize = (model: DataModel): number => model.pointerSize;

function scalar(name: string, encoding: ScalarEncoding, size: Measure): ScalarType {
  return { kind: "scalar", name, encoding, size };
}

/** The types of C that need no debug information. */
export const builtin = {
  void: { kind: "void" } as VoidType,
  unknown: { kind: "unknown" } as UnknownType,
  bool: scalar("bool", "boolean", 1),
  char: scalar("char", "char", 1),
  signedChar: scalar("signed char", "signed", 1),
  unsignedChar: scalar("unsigned char", "unsigned", 1),
  short: scalar("short", "signed", 2),
  unsignedShort: scalar("unsigned short", "unsigned", 2),
  int: scalar("int", "signed", 4),
  unsignedInt: scalar("unsigned int", "unsigned", 4),
  long: scalar("long", "signed", wordSize),
  unsignedLong: scalar("unsigned long", "unsigned", wordSize),
  longLong: scalar("long long", "signed", 8),
  unsignedLongLong: scalar("unsigned long long", "unsigned", 8),
  float: scalar("float", "float", 4),
  double: scalar("double", "float", 8),
  longDouble: scalar("long double", "float", (model) => model.longDoubleSize),
} as const;

const standardTypedefs: Readonly<Record<string, Type>> = {
  int8_t: builtin.signedChar,
  uint8_t: builtin.unsignedChar,
  int16_t: builtin.short,
  uint16_t: builtin.unsignedShort,
  int32_t: builtin.int,
  uint32_t: builtin.unsignedInt,
  int64_t: builtin.longLong,
  uint64_t: builtin.unsignedLongLong,
  size_t: builtin.unsignedLong,
  ssize_t: builtin.long,
  ptrdiff_t: builtin.long,
  intptr_t: builtin.long,
  uintptr_t: builtin.unsignedLong,
};

const INTEGER_WORDS = /^(?:(?:signed|unsigned|short|long|int|char|__int128)(?: |$))+$/;

/** One spelling for each C scalar: gcc's "long unsigned int" is clang's "unsigned long". */
export function canonicalScalarName(name: string): string {
  if (name === "_Bool") return "bool";
  if (!INTEGER_WORDS.test(name)) return name;
  const words = name.split(" ");
  const core = words.filter((word) => !["signed", "unsigned", "int"].includes(word)).join(" ") || "int";
  if (words.includes("unsigned")) return `unsigned ${core}`;
  return core === "char" && words.includes("signed") ? "signed char" : core;
}

/** A scalar of C in any spelling, `void`, or an integer typedef of stdint.h or stddef.h. */
export function builtinNamed(name: string): Type | undefined {
  if (name === "void") return builtin.void;
  if (Object.hasOwn(standardTypedefs, name)) return { kind: "typedef", name, target: standardTypedefs[name] };
  const canonical = canonicalScalarName(name);
  return Object.values(builtin).find((type) => type.kind === "scalar" && type.name === canonical);
}
