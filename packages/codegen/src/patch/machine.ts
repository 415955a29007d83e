import type { Instruction, RegisterSet } from "@bpatch/instruction";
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

/** What the patcher needs of an ISA. All addresses are run-time ones, and all sizes are in bytes. */
export interface PatchMachine {
  readonly jumpSize: number;
  /** How far such a jump, or a reference to data, gets. */
  readonly reach: number;
  /** The shortest jump, and the distances from its own address that it can go. */
  readonly hop: { readonly size: number; readonly lowest: number; readonly highest: number };
  /** The sizes that `callBytes` can fill. */
  readonly call: { readonly shortest: number; readonly longest: number };
  readonly trap: Uint8Array;
  /** The DWARF number of the program counter. */
  readonly pcColumn: number;

  jumpBytes(from: number, to: number): Uint8Array;
  hopBytes(from: number, to: number): Uint8Array;
  /** One call instruction of exactly this size. */
  callBytes(from: number, size: number, to: number): Uint8Array;

  /** The addresses, in bytes that start at `base`, of whatever looks like the shortest call of `target`. */
  findCalls(bytes: Uint8Array, base: number, target: number): number[];

  emitJump(buffer: CodeBuffer, target: Target): void;
  /** A jump that leaves the processor waiting at its destination, so that interrupts are likely to land there. */
  emitSlowJump(buffer: CodeBuffer, address: number): void;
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
  /** Writes a conditional jump with another target. After its first instruction come only plain jumps. */
  emitBranch(buffer: CodeBuffer, bytes: Uint8Array, start: number, end: number, target: Target): void;
  /** Does what a call does, with its original return address, perhaps to another destination. */
  emitCall(buffer: CodeBuffer, call: Instruction, destination?: number): void;
  /** Undoes a call that has just arrived. */
  emitUncall(buffer: CodeBuffer): void;
  /** Hides from the program that the system call just made was not at its original address. */
  emitAfterSystemCall(buffer: CodeBuffer, original: Instruction): void;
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
