/** The addresses from `start` up to, but not including, `end`. */
export interface AddressRange {
  readonly start: number;
  readonly end: number;
}

/** How a block ends. The packed graph stores these numbers; `BlockEnding` is their public form. */
export const Ending = {
  fallthrough: 0,
  jump: 1,
  "conditional-jump": 2,
  "jump-table": 3,
  "unresolved-jump": 4,
  call: 5,
  "noreturn-call": 6,
  return: 7,
  "tail-call": 8,
  "conditional-tail-call": 9,
  halt: 10,
  invalid: 11,
  "conditional-return": 12,
} as const;

/**
 * What a block's last instruction does. Every call and system call ends a block, so all of a block's
 * instructions run equally often.
 *
 * - `fallthrough`: nothing special; the next instruction starts another block.
 * - `jump-table`: an indirect jump whose targets are all known.
 * - `unresolved-jump`: an indirect jump that may land anywhere in the function, or leave it.
 * - `tail-call`: a jump, direct or indirect, to another function's entry.
 * - `conditional-tail-call`: the same when taken. Its only edge is the `not-taken` one.
 * - `conditional-return`: a return when taken, likewise.
 * - `halt`: control goes no further (`ud2`, `hlt`, the end of the code).
 * - `invalid`: the last instruction is a byte that cannot be decoded.
 */
export type BlockEnding = keyof typeof Ending;

/** The numbers that the packed graph stores for each `EdgeKind`. */
export const Link = {
  fallthrough: 0,
  jump: 1,
  taken: 2,
  "not-taken": 3,
  indirect: 4,
  "call-return": 5,
  exception: 6,
} as const;

/** `call-return` leads from a call to the instruction after it, and `exception` to a landing pad. */
export type EdgeKind = keyof typeof Link;

export interface Edge {
  readonly source: number;
  readonly target: number;
  readonly kind: EdgeKind;
}

/** A call or a tail call. It is the last instruction of its block. */
export interface CallSite {
  readonly block: number;
  readonly address: number;
  /** The address of the following instruction. */
  readonly end: number;
  /** The entry of the callee, when the file fixes it. Null for an import, an ifunc or a computed call. */
  readonly target: number | null;
  /** The symbol that the loader binds, for a call through the PLT or a GOT slot. */
  readonly importName: string | null;
  /** The function that picks the callee, for a call through an ifunc's slot. */
  readonly resolver: number | null;
  /** The GOT slot that holds the callee's address, for an import or an ifunc. */
  readonly slot: number | null;
  /** Whether the instruction takes its destination from a register or from memory. */
  readonly isIndirect: boolean;
  readonly isTail: boolean;
  /** False when the callee is known never to return. */
  readonly returns: boolean;
  /** Set where the callee stands for part of a prologue or an epilogue, as `_savegpr0_14` does. `calls` leaves it out. */
  readonly isHelper?: true;
  /** Set besides on a call that only serves to read the program counter, as to a PIC thunk. */
  readonly readsPc?: true;
}

/** An instruction by which a function is left. It is the last of its block. */
export interface Exit {
  readonly block: number;
  readonly address: number;
  readonly kind: "return" | "conditional-return" | "tail-call" | "conditional-tail-call";
}

/** An indirect jump whose targets are known. */
export interface JumpTable {
  /** The jump instruction's address. */
  readonly address: number;
  /** The table's bytes. Null where the targets were not read from one table. */
  readonly table: AddressRange | null;
  /** Ascending, each once. */
  readonly targets: readonly number[];
  /** Whether it may also go to the entry of another function. */
  readonly mayLeave: boolean;
}

/** A way into the middle of a function from code that is not part of its graph. */
export interface Arrival {
  /** Where control lands. It can be inside one of the function's instructions. */
  readonly address: number;
  /** `entry`: another function starts here. `pointer`: the address is taken outside the function. */
  readonly kind: "entry" | "jump" | "call" | "fallthrough" | "pointer";
  /** The instruction that goes here or takes the address, if there is one. */
  readonly from: number | null;
}
