import type { AddressLike } from "../elf/model.js";
import type { FunctionType, Type } from "../types/index.js";
import type { Piece } from "./expressions/terms.js";

/** Link-time addresses from `start` up to, but not including, `end`. */
export interface AddressRange {
  readonly start: bigint;
  readonly end: bigint;
}

export interface SourcePosition {
  /** Absolute, unless the compiler recorded a relative working directory. */
  readonly file: string;
  readonly line: number;
  /** 0 if it is not known. */
  readonly column: number;
}

/** A row of a line table. It is empty if the next row has the same address. */
export interface LineRow extends SourcePosition, AddressRange {
  /** Whether the compiler recommends `start` as a place to stop at this line. */
  readonly isStatement: boolean;
  readonly endsPrologue: boolean;
}

export type Language = "c" | "c++" | "fortran" | "rust" | "go" | "assembly" | "other";

/** What was compiled from one source file. */
export interface CompilationUnit {
  /** As the compiler was given it. */
  readonly name: string;
  /** The name, joined to the compiler's working directory. */
  readonly path: string;
  readonly language: Language;
  readonly producer: string;
  readonly version: number;
  readonly ranges: readonly AddressRange[];
  /** Every row of its line table, by address. */
  lines(): LineRow[];
  /** The rows that cover `address`, then the empty statement rows that start there. */
  linesAt(address: AddressLike): LineRow[];
  /** The rows of the files whose path ends in `file`; those of `line` only, if it is given. */
  findLines(file: string, line?: number): LineRow[];
  /** The functions that have code. */
  functions(): DebugFunction[];
  /** The variables that it defines outside functions. */
  variables(): DebugVariable[];
}

/** A function, an inlined copy of one, or a block. */
export interface DebugScope {
  readonly ranges: readonly AddressRange[];
  /** In declared order. Those that were optimised out are included. */
  readonly parameters: readonly DebugVariable[];
  /** The locals of this scope and of the blocks in it, but not those of inlined calls. */
  readonly variables: readonly DebugVariable[];
}

export interface DebugFunction extends DebugScope {
  readonly name: string;
  /** With its namespaces and classes. */
  readonly qualifiedName: string;
  readonly linkageName: string | null;
  readonly entry: bigint;
  /** Where its prologue ends. */
  readonly bodyStart: bigint;
  readonly type: FunctionType;
  readonly declaration: SourcePosition | null;
  readonly unit: CompilationUnit;
  /** What `name` means in the source at `address`, as far as this unit can say. */
  lookUp(name: string, address: AddressLike): Binding | null;
}

/** A variable, or a member of the object that a method's `this` points to. */
export interface Binding {
  readonly variable: DebugVariable;
  readonly member?: string;
}

/** A copy of a function's code inside another function. */
export interface InlinedCall extends DebugScope {
  readonly name: string;
  readonly qualifiedName: string;
  readonly entry: bigint;
  /** Where the source makes the call. */
  readonly callSite: SourcePosition | null;
  /** The function whose code holds the copy. */
  readonly container: DebugFunction;
}

export interface DebugVariable {
  readonly name: string;
  readonly qualifiedName: string;
  readonly linkageName: string | null;
  readonly type: Type;
  readonly declaration: SourcePosition | null;
  readonly unit: CompilationUnit;
  readonly isParameter: boolean;
  /** Visible to other units. */
  readonly isExternal: boolean;
  /** Only declared here, like an `extern` variable. */
  readonly isDeclaration: boolean;
  /** The function in whose code a local lives. */
  readonly container: DebugFunction | null;
  /** The code in which a local is in scope. */
  readonly scope: readonly AddressRange[] | null;
  /** The link-time address of a variable that has just one. */
  readonly address: bigint | null;
  /** The place of a thread-local variable in its object's block. */
  readonly threadLocalOffset: bigint | null;
  /** Whether the compiler says where it is stretch by stretch, and not once for its whole scope. */
  readonly hasLocationList: boolean;
  /** Where it is before the instruction at `address` runs. Empty if it is optimised out there. */
  locationAt(address: AddressLike): Piece[];
}
