import type { Measure } from "./data-model.js";

/**
 * A source-language type. Links to other types may be getters that read debug information on first
 * use, so a type can refer to itself and a large graph costs only what is visited.
 */
export type Type =
  | VoidType
  | UnknownType
  | ScalarType
  | EnumType
  | PointerType
  | ArrayType
  | CompositeType
  | FunctionType
  | CommonBlockType
  | TypedefType
  | QualifiedType;

/** A type with its typedefs and qualifiers taken off. */
export type PlainType = Exclude<Type, TypedefType | QualifiedType>;

export interface VoidType {
  readonly kind: "void";
}

/** What has no debug information, or a form that the model cannot express. Compatible with anything. */
export interface UnknownType {
  readonly kind: "unknown";
  readonly name?: string;
}

/** "char" is signed or not as the target says. "opaque" is bytes with no known meaning. */
export type ScalarEncoding = "signed" | "unsigned" | "char" | "boolean" | "float" | "complex" | "opaque";

export interface ScalarType {
  readonly kind: "scalar";
  readonly name: string;
  readonly encoding: ScalarEncoding;
  readonly size: Measure;
}

export interface Enumerator {
  readonly name: string;
  readonly value: bigint;
}

export interface EnumType {
  readonly kind: "enum";
  readonly name?: string;
  readonly size: number;
  readonly signed: boolean;
  readonly enumerators: readonly Enumerator[];
}

export interface PointerType {
  readonly kind: "pointer" | "reference";
  readonly name?: string;
  readonly size: Measure;
  readonly target: Type;
}

/** One dimension. More nest in memory order, so in Fortran the last subscript is the outermost. */
export interface ArrayType {
  readonly kind: "array";
  readonly name?: string;
  readonly element: Type;
  /** The index of the first element. */
  readonly low: number;
  /** Absent when it is not fixed at compile time. */
  readonly count?: number;
  /** The source writes subscripts innermost first, as Fortran does. */
  readonly columnMajor?: boolean;
  /** A SIMD vector, which is passed in a vector register. */
  readonly vector?: boolean;
}

export type Visibility = "public" | "protected" | "private";

/** A data member that lies in the object. */
export interface Field {
  /** Empty for an anonymous struct or union. */
  readonly name: string;
  readonly type: Type;
  /** From the object's start, in memory order: a little-endian byte counts from its low bit. */
  readonly bitOffset: Measure;
  /** Only for a bit-field. */
  readonly bitSize?: number;
  readonly visibility?: Visibility;
}

export interface BaseClass {
  readonly type: Type;
  /** In bytes. Absent for a virtual base, whose place depends on the complete object. */
  readonly offset?: number;
  readonly visibility: Visibility;
}

/** A method or static data member: part of a class, but not of its objects' bytes. */
export interface SharedMember {
  readonly name: string;
  readonly type: Type;
  readonly visibility: Visibility;
  /** The symbol, when the compiler recorded it. */
  readonly linkageName?: string;
  /** The value of a static constant. */
  readonly constant?: bigint;
}

export interface CompositeType {
  readonly kind: "struct" | "union" | "class";
  readonly name?: string;
  readonly size: Measure;
  /** Declared, with no definition to be found. */
  readonly incomplete?: boolean;
  /** A C++ class that calls pass by its address, because copying or destroying it runs code. */
  readonly isPassedByReference?: boolean;
  /** Its own, in declared order. `allFields` adds the inherited ones. */
  readonly fields: readonly Field[];
  readonly bases: readonly BaseClass[];
  readonly methods: readonly SharedMember[];
  readonly staticMembers: readonly SharedMember[];
  readonly templateArguments?: readonly Type[];
}

export interface FunctionType {
  readonly kind: "function";
  readonly name?: string;
  readonly returns: Type;
  /** As they are passed: `this` comes first, and Fortran's by-address arguments are references. */
  readonly parameters: readonly Type[];
  /** More arguments may follow, or there is no prototype. */
  readonly variadic: boolean;
  readonly method?: boolean;
}

/** One way in which some routines divide a common block into variables. */
export interface CommonBlockLayout {
  readonly fields: readonly Field[];
  /** The link-time entry addresses of those routines. */
  readonly functions: readonly bigint[];
}

export interface CommonBlockType {
  readonly kind: "common";
  readonly name: string;
  readonly size: number;
  readonly layouts: readonly CommonBlockLayout[];
}

export interface TypedefType {
  readonly kind: "typedef";
  readonly name: string;
  readonly target: Type;
}

export interface QualifiedType {
  readonly kind: "qualified";
  readonly qualifier: "const" | "volatile" | "restrict" | "_Atomic";
  readonly target: Type;
}
