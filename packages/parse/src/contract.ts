import type { Instruction, Isa, RegisterSet } from "@bpatch/instruction";
import type { Symtab } from "@bpatch/symtab";
import type { FlowGraph } from "./flow/flow-graph.js";
import type { AddressRange, Arrival, CallSite } from "./flow/model.js";

/** General registers and flags are tracked; every other register always counts as live. */
export interface Liveness {
  /** Just before the instruction at this address. */
  before(address: number): RegisterSet;
  /** Just after it, on any way out. For a call, once it has returned. */
  after(address: number): RegisterSet;
  /** At a block's start, and so on every edge that leads to it. */
  atStart(block: number): RegisterSet;
  atEnd(block: number): RegisterSet;
}

/** What a function and all that it calls may change. */
export interface Clobbers {
  /** All kinds. Callee-saved registers that are written are listed even though they are restored. */
  readonly registers: RegisterSet;
  /** It makes no call or tail call. */
  readonly isLeaf: boolean;
  /** It reaches code that cannot be seen (an import, a computed call), so `registers` holds everything. */
  readonly isOpaque: boolean;
  readonly makesSystemCalls: boolean;
  /** The entries of the functions that it can reach, its own first. Incomplete if it is opaque. */
  readonly reaches: readonly number[];
}

export interface ParsedFunction {
  /** The symbol's name, or `sub_` and the entry in hexadecimal. */
  readonly name: string;
  readonly entry: bigint;
  readonly blocks: readonly { readonly start: bigint; readonly end: bigint }[];
  /** The entry as a plain number. */
  readonly address: number;
  readonly codeObject: CodeObject;
  readonly graph: FlowGraph;
  readonly liveness: Liveness;
  readonly clobbers: Clobbers;
  /** Whether the Go toolchain made it. */
  readonly isGo: boolean;
  /** False if it provably never returns. */
  readonly returns: boolean;
  /** Where other code enters its blocks, ascending. Plain jumps and calls to the entry are left out. */
  readonly arrivals: readonly Arrival[];
  /** Whether a block can also run on behalf of another function. */
  isShared(block: number): boolean;
  /** How many bytes the stack pointer is below its value at entry, just before an instruction. */
  stackHeightAt(address: number): number | null;
}

export interface CallGraph {
  callees(fn: ParsedFunction): ParsedFunction[];
  callers(fn: ParsedFunction): ParsedFunction[];
  callsTo(fn: ParsedFunction): { caller: ParsedFunction; site: CallSite }[];
}

export interface CodeObject {
  readonly symtab: Symtab;
  readonly isa: Isa;
  /** Every function, in order of address. It analyses the whole file. Cold parts and PLT stubs are none. */
  functions(): ParsedFunction[];
  /** The function that starts here, the same object each time; its graph is lazy. Throws if it is not code. */
  functionAt(entry: bigint | number): ParsedFunction;
  /** The function whose own code holds this byte. Cheap where a symbol or an unwind entry covers it. */
  functionContaining(address: bigint | number): ParsedFunction | null;
  /** The same, followed by the functions that share that code. */
  functionsContaining(address: bigint | number): ParsedFunction[];
  /** Adds functions, and those that they call, to `functions()`. Gives the ones that were not known. */
  addFunctions(entries: Iterable<bigint | number>): ParsedFunction[];
  callGraph(): CallGraph;
  isCode(address: number): boolean;
  /** A view of the file's bytes, cut short where the code ends. */
  bytesAt(address: number, length: number): Uint8Array;
  instructionAt(address: number): Instruction;
  /** How many bytes of filler that nothing runs start here. */
  paddingAt(address: number): number;
  /** The runs of such filler that reach into a range, ascending. */
  paddingIn(start: number, end: number): AddressRange[];
  dispose(): void;
}
