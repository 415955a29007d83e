import type { Instruction, Register, RegisterFile, RegisterSet } from "@bpatch/instruction";
import type { CodeBuffer, Label } from "../../emit/index.js";
import type { Format, StepOf } from "../../snippet/ir/steps.js";
import type { Convention, Runtime } from "../../snippet/site.js";
import type { ArithmeticOperator, SystemCallName } from "../../snippet/tree.js";
import type { Memory, RiscAssembler, Spare } from "../assembler.js";

/** A register that goes to memory only by way of a general one. */
export interface Special<Asm> {
  /** What it holds. */
  readonly registers: RegisterSet;
  /** For one that an unwinder needs. */
  readonly dwarf?: number;
  /** The bits that a register has, if it does not have them all. */
  fieldOf?(register: Register): { readonly shift: number; readonly width: number };
  read(asm: Asm, destination: Register): void;
  write(asm: Asm, source: Register): void;
}

/** One way to keep some floating-point and vector state. Its room is aligned to 16. */
export interface VectorState {
  readonly size: number;
  save(room: Memory, spare: Spare): void;
  restore(room: Memory, spare: Spare): void;
}

/** Writes what uses the floating-point and vector registers. None of it needs more than three spares. */
export interface Vectors {
  fromBits(destination: Register, source: Register, format: Format, spare: Spare): void;
  toBits(destination: Register, source: Register, format: Format): void;
  /** The result replaces the left operand. */
  arithmetic(operator: ArithmeticOperator, left: Register, right: Register, format: Format): void;
  /** From one general register to another. */
  convert(
    destination: Register,
    source: Register,
    from: Format,
    to: Format,
    scratch: Register,
    spare: Spare,
  ): void;
  /** Every comparison but `!=` is false of what is not a number. */
  branchOn(step: StepOf<"branch">, left: Register, right: Register, target: Label): void;
  /** `work` gives 16 bytes that may be changed. */
  getWord(destination: Register, source: Register, word: number, work: () => Memory, spare: Spare): void;
  setWord(destination: Register, source: Register, word: number, work: () => Memory, spare: Spare): void;
  /** Round to nearest, and trap on nothing. */
  setDefaultModes(scratch: Register, spare: Spare): void;
  /** Undefined if there is nothing to do. It may change `scratch`, unless that is among the registers. */
  stateFor(registers: RegisterSet, scratch?: Register): VectorState | undefined;
  /** Those of the registers that the kernel may change in a system call. */
  lostInSystemCalls(registers: RegisterSet): RegisterSet;
}

/** What a load/store machine and its ABI add to the back end that all of them share. */
export interface Processor<Asm extends RiscAssembler = RiscAssembler> {
  readonly registers: RegisterFile;
  /** The general registers that generated code may use, in order of preference. */
  readonly usable: readonly Register[];
  readonly specials: readonly Special<Asm>[];
  /** What is kept even where the program seems to have no use for it, as unwinders and the C library may. */
  readonly alwaysKept: RegisterSet;
  /** The registers for floating-point arithmetic, in order of preference, and the state that it changes. */
  readonly floatScratch: readonly Register[];
  readonly floatStatus: RegisterSet;
  /** Whether a conditional store gives its outcome in a general register. */
  readonly storesWithStatus: boolean;
  /** The special registers that are changed to count at an address. */
  changedByCounting(buffer: CodeBuffer, address: number): RegisterSet;

  readonly frame: {
    /** What the ABI puts between the stack pointer and the arguments, and the least room that a callee is given. */
    readonly headerBytes: number;
    readonly leastArgumentBytes: number;
    /** The distances, each for one instruction, that add up to `bytes`. */
    stepsOf(bytes: number): number[];
    lower(asm: Asm, bytes: number): void;
    /** The register that `link` changes, if any. */
    readonly linkRegister?: Register;
    /** Makes 32 bytes a frame for those who follow the chain of them, which returns to the address in `site`. */
    link(asm: Asm, record: Memory, site: Register): void;
  };

  readonly calls: {
    /** The result is in the first of each. */
    readonly integers: readonly Register[];
    readonly floats: readonly Register[];
    /** What a callee may change, and what `call` does whatever the callee. */
    readonly volatile: RegisterSet;
    readonly changedByCalling: RegisterSet;
    /** All that a function may be handed. */
    readonly handedOver: RegisterSet;
    call(asm: Asm, target: number, runtime: Runtime): void;
    /** Calls the function in the descriptor that the first argument points to, if the ABI has such. */
    callDescriptor?(asm: Asm): void;
    /** Takes the signature off a pointer to code, if those can have one. */
    stripSignature?(asm: Asm, pointer: Register): void;
    /** Does what an instruction that leaves a function would have done before it went. */
    forgoExit?(asm: Asm, exit: Instruction): void;
    /** Hands the call over, from a function's entry or exit. Gives how much stack it borrows for the callee's time. */
    jump(
      asm: Asm,
      target: number,
      runtime: Pick<Runtime, "processorFeatures" | "areInOneFile">,
      from: number | undefined,
    ): number;
    /** What starts a function that may be called through a pointer. */
    landingPad?(asm: Asm): void;
  };

  readonly systemCalls: {
    /** Beyond the result and the registers of the arguments, which are those of a call. */
    readonly changed: RegisterSet;
    /** Leaves the result as the other machines have it: an error is negative. */
    enter(asm: Asm, name: SystemCallName): void;
  };

  assemblerFor(buffer: CodeBuffer): Asm;
  vectorsFor(asm: Asm, runtime: Runtime, convention: Convention | undefined): Vectors;
  /** The register that holds it, which may be a spare. */
  threadPointer(asm: Asm, spare: Spare): Register;
  readTicks(asm: Asm, destination: Register): void;
  /** No access before it is seen after a store that follows it. */
  fence(asm: Asm): void;
  /** What goes around a loop of `loadReserved` and `storeConditional` to order it with all other accesses. */
  beforeAtomic?(asm: Asm): void;
  afterAtomic(asm: Asm): void;
  /** An atomic add in one instruction, if the processor has one. It is ordered if it has a destination. */
  atomicAdder?(
    runtime: Runtime,
  ):
    | ((
        asm: Asm,
        destination: Register | undefined,
        amount: Register,
        address: Register,
        size: number,
      ) => void)
    | undefined;
  /** Writes the instruction with `base` alone for its address, or for the address that it computes. It may change that. */
  emitWithBase(asm: Asm, instruction: Instruction, base: Register): void;
}
