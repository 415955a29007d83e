import type { Register, RegisterSet } from "./register-set.js";

/** Where control goes after an instruction. */
export type Flow =
  /** To the following instruction. System calls are among these. */
  | "next"
  | "jump"
  | "conditional-jump"
  | "indirect-jump"
  | "call"
  | "indirect-call"
  | "return"
  /** Raises a signal after which execution may go on (`int3`). Linkers also pad with it. */
  | "breakpoint"
  /** Always faults (`ud2`, `hlt`). */
  | "halt"
  /** The bytes are no instruction, or end before it does. */
  | "invalid";

/**
 * What code does to registers: `liveBefore = reads ∪ (liveAfter − overwrites)`.
 * A call or a return counts only what the instruction itself does, and a system call what Linux does.
 */
export interface RegisterUse {
  /** Registers whose earlier value may matter. A zeroing idiom such as `xor eax, eax` reads nothing. */
  readonly reads: RegisterSet;
  /** Registers that may change, in whole or in part. */
  readonly writes: RegisterSet;
  /** Registers that are always replaced whole: no partial write, conditional move or shift by a register. */
  readonly overwrites: RegisterSet;
}

/** The address `segment + base + index * scale + displacement`, from the registers before the instruction. */
export interface MemoryAddress {
  readonly base: Register | null;
  /** A vector register in a gather or a scatter. */
  readonly index: Register | null;
  /** 1 when there is no index. */
  readonly scale: number;
  /**
   * Signed. For a pc-relative address, the absolute address that results, and `base` is null.
   * An absolute address in 32-bit code, with no base, index or segment, is unsigned.
   */
  readonly displacement: number;
  readonly isPcRelative: boolean;
  /** The register that holds the segment's base, or null where that is zero. */
  readonly segment: Register | null;
  /** How many low bytes of the index count, where that is not `addressSize`. */
  readonly indexSize?: number;
  /** Set where those bytes are sign-extended, as in `[x0, w1, sxtw]`. */
  readonly isIndexSigned?: boolean;
  /** The width in bytes to which the sum is cut before the segment's base is added. */
  readonly addressSize: number;
}

export interface RegisterOperand {
  readonly kind: "register";
  /** The whole register: `eax`, `al` and `ah` are all parts of `rax`. */
  readonly register: Register;
  /** The part's width in bytes. */
  readonly size: number;
  /** Where the part starts, in bytes: 1 for `ah`, and otherwise 0. */
  readonly offset: number;
  /** Set where the value is extended or shifted before it is used, as in `add x0, x1, w2, sxtb 2`. */
  readonly modifier?: Modifier;
}

export interface Modifier {
  /** An extension widens the operand's `size` bytes, and then shifts left. */
  readonly operation: "lsl" | "lsr" | "asr" | "ror" | "zero-extend" | "sign-extend";
  /** In bits. */
  readonly amount: number;
}

export interface ImmediateOperand {
  readonly kind: "immediate";
  /** Signed: `BigInt.asUintN(8 * size, value)` is the unsigned reading. */
  readonly value: bigint;
  /** The width in bytes after any extension that the instruction applies. */
  readonly size: number;
}

export interface MemoryOperand extends MemoryAddress {
  readonly kind: "memory";
  /** In bytes; 0 where only the address is used (`lea`) or the size is not fixed (`xsave`). */
  readonly size: number;
  /** Set where the instruction also adds a constant or a register to `base` (`stdu`, `ldr x0, [x1], 8`). */
  readonly update?: { readonly by: number; readonly register: Register | null };
}

/** The destination of a direct jump or call. */
export interface TargetOperand {
  readonly kind: "target";
  readonly address: number;
}

export type Operand = RegisterOperand | ImmediateOperand | MemoryOperand | TargetOperand;

/** One read or write of memory, whether it is spelled as an operand or implied, as by `push` or `movsb`. */
export interface MemoryAccess extends MemoryAddress {
  /** In bytes, for one repetition or one gathered element; 0 when it is not fixed (`xsave`). */
  readonly size: number;
  /** How many bytes of the index count: `addressSize`, but 1 for `xlat` and one lane in a gather. */
  readonly indexSize: number;
  readonly isLoad: boolean;
  readonly isStore: boolean;
  /** Which hint a prefetch gives, numbered by the ISA; null for any other access. */
  readonly prefetch: number | null;
  readonly isNonTemporal: boolean;
  /** Whether a condition, a mask or a count of zero can keep some or all of the data from being used. */
  readonly isConditional: boolean;
  /** Set when the instruction repeats, stepping through memory. */
  readonly repeat: Repeat | null;
  /** Set for a gather or scatter: how many lanes the index has, and the bytes in each. */
  readonly gather: { readonly lanes: number; readonly indexSize: number } | null;
  /** Set when a register holds a signed count of bits that moves the address (`bt [rdi], rax`). */
  readonly bitOffset: RegisterOperand | null;
  /** Set where the processor rounds the address down to a multiple of this many bytes (`lvx`). */
  readonly alignment?: number;
  /** Set where the address depends on more than these fields can say, such as the length of scalable vectors. */
  readonly isInexact?: boolean;
}

export interface Repeat {
  /** Holds the greatest number of repetitions, in its low `addressSize` bytes. */
  readonly counter: Register;
  /** The result of a comparison that ends the repetition sooner. */
  readonly until: "equal" | "different" | null;
}

/** What a conditional jump, move or set tests. */
export interface Condition {
  /**
   * In the ISA's words. On x86: `o no b ae e ne be a s ns p np l ge le g`, or for the jumps that test
   * something else, their mnemonic (`jrcxz`, `jecxz`, `jcxz`, `loop`, `loope`, `loopne`, `xbegin`).
   */
  readonly name: string;
  /** The condition's number in the encoding; null when it is no test of the flags alone. */
  readonly code: number | null;
}

/** A field of an instruction that holds a distance from the program counter. */
export interface PcRelativeField {
  /** The address that it names. */
  readonly address: number;
  /** Where the field starts within the instruction, in bytes. One that is not whole bytes covers the instruction. */
  readonly offset: number;
  readonly size: number;
}

/**
 * An instruction's part in an atomic sequence: a load that takes a reservation (`ldxr`, `lwarx`), the store that
 * needs it, or one that gives it up (`clrex`). Other memory accesses in between can make the store fail for ever.
 */
export type Exclusive = "load" | "store" | "clear";

/** A decoded instruction. Its place and flow are known at once; the rest is worked out on first use. */
export interface Instruction extends RegisterUse {
  readonly address: number;
  /** In bytes. Invalid bytes count as the ISA's shortest instruction. */
  readonly length: number;
  /** The address of the following instruction. */
  readonly end: number;
  /** A view of the bytes that it was decoded from. */
  readonly bytes: Uint8Array;
  readonly flow: Flow;
  /** Whether a call, a return or an indirect jump may go on to the following instruction instead (`beqlr`). */
  readonly isConditional: boolean;
  readonly exclusive: Exclusive | null;
  /** Where a direct jump or call goes. */
  readonly target: number | null;
  /** A pc-relative reference to data, as in `lea rax, [rip + 8]` or `jmp [rip + 8]`. */
  readonly pcRelative: PcRelativeField | null;
  readonly condition: Condition | null;
  /** Whether it does nothing, as padding does. A branch marker is not one. */
  readonly isNop: boolean;
  /** Whether it marks a place where indirect branches may land (`endbr64`). */
  readonly isBranchMarker: boolean;
  readonly isSystemCall: boolean;
  /** In lower case, without prefixes: `mov`, `movsxd`, `cmovae`, `jne`, `call`, `ret`. */
  readonly mnemonic: string;
  /** The explicit operands, destination first. */
  readonly operands: readonly Operand[];
  /** Explicit operands in their order, then implied accesses. Computing an address (`lea`) is none. */
  readonly memoryAccesses: readonly MemoryAccess[];
  /**
   * What it adds to the stack pointer, or null when that is no constant (`leave`, `and rsp, -16`).
   * A call counts the return address if it pushes one.
   */
  readonly stackChange: number | null;
  /** Assembly text, in Intel syntax on x86. */
  toString(): string;
}
