import type { Instruction, RegisterSet, Scan } from "@bpatch/instruction";
import type { CodeBuffer, Target } from "../emit/index.js";

/** The state of interrupted code, as the kernel has put it on a stack. */
export interface SignalFrame {
  /** Where, in the bytes that were searched, the address to resume at is kept. */
  readonly pcOffset: number;
  readonly pc: number;
  readonly stackPointer: number;
}

/** How a dispatcher goes on. At each callback the registers and the stack are the program's own. */
export interface DispatchExits {
  /** The jump goes to `addresses[row]`. */
  found(row: number): void;
  /** It goes to none of them. */
  missed(): void;
  /** The dispatcher's own code goes on from here. */
  resumed(): void;
}

/** The shortest jump, and the distances from its own address that it can go. */
export interface Hop {
  readonly size: number;
  readonly lowest: number;
  readonly highest: number;
  bytes(from: number, to: number): Uint8Array;
}

/** A function to go to in place of the one that the program calls. */
export interface Diversion {
  /** Its address, as a pointer to it would hold it. */
  readonly address: number;
  /** Whether it is in the same object as the code that goes there. */
  readonly isNeighbour: boolean;
  readonly processorFeatures: () => ReadonlySet<string>;
}

/** What else a machine has to do whose instructions are of one size, and whose calls leave their address in a register. */
export interface RiscMachine {
  /** How far the shortest kind of conditional jump gets. */
  readonly branchReach: number;
  /** Whether the high bits of a return address may hold a signature. */
  readonly signsReturnAddresses: boolean;

  /**
   * Whether an unwinder looks for this instruction at a return address. It then counts as a branch marker, which no
   * door may overwrite.
   */
  isLookedFor?(bytes: Uint8Array, offset: number): boolean;
  /** How much stack a probe may borrow before an instruction of Go's, if that is less than usual. */
  goSpareStack?(instruction: Instruction): number | undefined;
  /** Takes back the effect of a marker, so that its copy can run. Most need nothing. */
  emitUnmark?(buffer: CodeBuffer, marker: Instruction): void;
  /** Whether a direct call in its place would leave its operands as they are. */
  canStandFor(call: Instruction): boolean;
  /** Whether a copy of the instruction could be wrong at another address, if it is no jump or call. */
  needsRelocation(scan: Scan): boolean;
  /** Does what such an instruction does, and falls through. */
  emitRelocated(buffer: CodeBuffer, instruction: Instruction, live: () => RegisterSet): void;
  /** A tail call of any address, which may change only what a linker's stub may. */
  emitFarJump(buffer: CodeBuffer, address: number): void;
  /** A tail call that gives its callee all that the convention promises at an entry. Its callee may return into it. */
  emitDiversion(buffer: CodeBuffer, diversion: Diversion): void;
}

/** Functions that do nothing but hand their caller its own address. */
export interface Thunks {
  readonly size: number;
  matches(code: Uint8Array): boolean;
  /** Calls one from generated code, and changes its answer to what the original call would have got. */
  emitCall(buffer: CodeBuffer, thunk: number, code: Uint8Array, returnAddress: number): void;
}

/** What unwind tables say of generated code. */
export interface UnwindColumns {
  /** Where an unwinder is to find the address that a frame resumes at. */
  readonly pc: number;
  /** Whether a frame's own address can be read from there. */
  readonly holdsOwnAddress: boolean;
  /** Registers whose place an unwinder would guess at if it were not told that they are unchanged. */
  readonly kept: readonly number[];
}

/** What the patcher needs of an ISA. All addresses are run-time ones, and all sizes are in bytes. */
export interface PatchMachine {
  readonly jumpSize: number;
  /** How far such a jump gets. */
  readonly reach: number;
  /** Null if no jump is shorter than that. */
  readonly hop: Hop | null;
  /** The sizes that `callBytes` can fill. */
  readonly call: { readonly shortest: number; readonly longest: number };
  readonly trap: Uint8Array;
  readonly columns: UnwindColumns;
  readonly risc?: RiscMachine;
  readonly thunks?: Thunks;

  jumpBytes(from: number, to: number): Uint8Array;
  /**
   * Code that can be called through a pointer, and goes on to a function's body. Its size is always the same.
   * `globalPointer` is that of the function's object.
   */
  entryBytes(from: number, to: number, globalPointer: number | null): Uint8Array;
  /** One call instruction of exactly this size. */
  callBytes(from: number, size: number, to: number): Uint8Array;

  /** The addresses, in bytes that start at `base`, of whatever looks like the shortest call of `target`. */
  findCalls(bytes: Uint8Array, base: number, target: number): number[];

  emitJump(buffer: CodeBuffer, target: Target): void;
  /**
   * A jump that leaves the processor waiting at its destination, so that interrupts are likely to land there.
   * Go's code cannot be patched without it.
   */
  emitSlowJump?(buffer: CodeBuffer, address: number, live: () => RegisterSet): void;
  emitNops(buffer: CodeBuffer, size: number): void;
  /** `popped` is how many bytes of its arguments the function takes off the stack. */
  emitReturn(buffer: CodeBuffer, popped: number): void;
  /** Leaves the stack as a call would have, whose callee takes `popped` bytes off it. */
  emitRemovedCall(buffer: CodeBuffer, popped: number): void;
  emitReturnZero(buffer: CodeBuffer): void;
  /** Copies `bytes[start..end)`, an instruction whose field at `dataOffset`, unless that is 0, names `data`. */
  emitCopy(
    buffer: CodeBuffer,
    bytes: Uint8Array,
    start: number,
    end: number,
    dataOffset: number,
    data: number,
  ): void;
  /**
   * Writes a jump to `target` under the condition of a jump or a return. After its first instruction come only
   * plain jumps. `isNear` promises that the target is within `branchReach`.
   */
  emitBranch(
    buffer: CodeBuffer,
    bytes: Uint8Array,
    start: number,
    end: number,
    target: Target,
    isNear: boolean,
  ): void;
  /** Does what a call does, with its original return address, perhaps to another destination. */
  emitCall(buffer: CodeBuffer, call: Instruction, live: () => RegisterSet, diversion?: Diversion): void;
  /** Undoes a call that has just arrived, if it has done more than the call that it stands for will do again. */
  emitUncall?(buffer: CodeBuffer): void;
  /** Hides from the program that the system call just made was not at its original address. */
  emitAfterSystemCall?(buffer: CodeBuffer, original: Instruction): void;
  /** Finds where an indirect jump would go among ascending addresses. */
  emitDispatch(
    buffer: CodeBuffer,
    jump: Instruction,
    addresses: readonly number[],
    live: RegisterSet,
    exits: DispatchExits,
  ): void;

  /** Whether it can raise a signal, given that the stack, the globals and Go's own registers are sound. */
  mayFault(instruction: Instruction, isGo: boolean): boolean;
  /** The signal frames in a stack's bytes, which start at the aligned address `base`. */
  signalFrames(stack: Uint8Array, base: number): SignalFrame[];
}
