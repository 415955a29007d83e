import type { Instruction, Isa, ProcessorName, Register, RegisterSet } from "@bpatch/instruction";
import { aarch64 } from "./aarch64/index.js";
import { UnsupportedAnalysisError } from "./file-code.js";
import { i386 } from "./i386/index.js";
import type { Idioms } from "./idioms.js";
import type { CodeBytes } from "./image/code-bytes.js";
import type { Image } from "./image/image.js";
import type { Comparison, Relation, Term } from "./jumps/term.js";
import { ppc64 } from "./ppc64/index.js";
import { x86_64 } from "./x86_64/index.js";

export interface Store {
  readonly address: Term;
  readonly size: number;
  readonly value: Term;
}

/** What an instruction does, as terms over the state before it. */
export interface Semantics {
  /** Where an indirect jump goes. */
  destination(instruction: Instruction): Term;
  /** The new value of a general register that the instruction writes. */
  assigned(instruction: Instruction, register: Register): Term;
  /** The memory that it names and writes, and the new value there. */
  stored(instruction: Instruction): readonly Store[];
  /** What it compares, if it sets the flags as a comparison does. */
  compared(instruction: Instruction): Comparison | null;
  /** What a conditional jump asks of the latest comparison when it is taken. */
  relation(instruction: Instruction): Relation | null;
}

/** Receives bytes that may be an instruction which names `target`. Only decoding can tell whether they are. */
export type CandidateSink = (fieldAddress: number, target: number) => void;

/** Finds references to code by looking at bytes, without decoding. It misses none. */
export interface ReferenceSearch {
  /** How far a short branch can be from its target. */
  readonly shortReach: number;
  /** How many bytes a piece has to share with the next, so that no reference is cut in two. */
  readonly overlap: number;
  /** The short branches that lead into a range. */
  short(
    this: void,
    bytes: Uint8Array,
    address: number,
    start: number,
    end: number,
    sink: CandidateSink,
  ): void;
  /** The long branches, calls and pc-relative address computations that do. */
  long(this: void, bytes: Uint8Array, address: number, start: number, end: number, sink: CandidateSink): void;
  /** The constants that do, in code or in data. */
  absolute(
    this: void,
    bytes: Uint8Array,
    address: number,
    start: number,
    end: number,
    sink: CandidateSink,
  ): void;
}

/** What the analyses need to know about an instruction set and its calling convention. */
export interface Architecture {
  /** What a call pushes. */
  readonly returnAddressSize: number;
  /** What compilers usually align functions to. */
  readonly functionAlignment: number;
  /** The registers that may carry something into a function that follows the convention. */
  readonly arguments: RegisterSet;
  readonly vectorArguments: RegisterSet;
  /** The registers in which a call may leave its result. */
  readonly results: RegisterSet;
  readonly calleeSaved: RegisterSet;
  /** Never dead, whatever the code does with them. */
  readonly reserved?: RegisterSet;
  /** Those that a linker's veneer may change on the way to a callee. */
  readonly veneerScratch?: RegisterSet;
  /** The flags that comparisons set. */
  readonly conditionFlags: RegisterSet;
  readonly semantics: Semantics;
  readonly search: ReferenceSearch;
  /** The fixed address of a table of pointers that an instruction indexes, or 0. */
  readonly absoluteTable?: (code: CodeBytes, address: number, length: number) => number;
  /** Absent where one instruction can name any address. */
  readonly idiomsOf?: (image: Image) => Idioms;
  /** The length of what is put between functions and is no instruction, such as a zero word. 0 for anything else. */
  readonly fillerAt?: (code: CodeBytes, address: number) => number;
  /** Whether a program would hardly contain this instruction, though data often decodes as it. */
  isImplausible(instruction: Instruction): boolean;
  /** Whether functions commonly start with these bytes. */
  isPrologue(bytes: Uint8Array): boolean;
}

const makers: Record<ProcessorName, () => Architecture> = { x86_64, i386, aarch64, ppc64 };
const made: Partial<Record<ProcessorName, Architecture>> = {};

export function architectureFor(isa: Isa): Architecture {
  if (isa.name === "wasm")
    throw new UnsupportedAnalysisError("what flows through registers cannot be worked out for WebAssembly");
  return (made[isa.name] ??= makers[isa.name]());
}
