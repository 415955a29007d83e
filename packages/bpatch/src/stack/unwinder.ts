import type { BorrowedFrame } from "@bpatch/codegen";
import type { Register } from "@bpatch/instruction";
import type { ParsedFunction } from "@bpatch/parse";
import { type Architecture, ProcessError, type Registers } from "@bpatch/proccontrol";
import {
  evaluateFrameExpression,
  FormatError,
  type FrameDescription,
  type FrameRow,
  type RegisterRule,
} from "@bpatch/symtab";
import type { AddressSpace } from "../space/address-space.js";
import type { MappedObject } from "../space/mapped-object.js";
import { FrameShapes, mayBeReturnedTo, valuesAtEntry } from "./frame-shape.js";
import { type FrameRegisters, type StackMachine, stackMachineFor } from "./machine.js";

/** The result of undoing one frame. */
export interface Step {
  /** The canonical frame address: the stack pointer just before the call. */
  readonly frameAddress: bigint;
  /** The caller's. They have no pc if the frame is the outermost. */
  readonly registers: FrameRegisters;
  readonly isSignalFrame: boolean;
  /** No table describes the frame, so what was taken for its return address may be anything. */
  readonly isGuess?: boolean;
}

const shapes = new WeakMap<ParsedFunction, FrameShapes>();

/** Gets from a frame's registers to its caller's. */
export class Unwinder {
  readonly pc: number;
  readonly stackPointer: number;
  private readonly framePointer: number;
  /** Null where a call pushes its return address. */
  private readonly link: number | null;
  private readonly chainRegister: number;
  private readonly architecture: Architecture;
  private readonly machine: StackMachine;
  private readonly word: bigint;
  private readonly signatureMask: bigint;

  constructor(
    private readonly memory: AddressSpace,
    private readonly innermost: Registers,
  ) {
    const { architecture } = innermost;
    const { dwarfNames, linkRegister, signatureMask } = (this.architecture = architecture);
    this.machine = stackMachineFor(architecture);
    this.word = BigInt(architecture.wordSize);
    this.pc = dwarfNames.indexOf(architecture.programCounter);
    this.stackPointer = dwarfNames.indexOf(architecture.stackPointer);
    this.framePointer = dwarfNames.indexOf(architecture.framePointer);
    this.link = linkRegister ? dwarfNames.indexOf(linkRegister) : null;
    this.chainRegister =
      this.machine.backChainReturnOffset === undefined ? this.framePointer : this.stackPointer;
    this.signatureMask = signatureMask ? innermost.get(signatureMask) : 0n;
  }

  firstRegisters(): FrameRegisters {
    const registers: FrameRegisters = new Map();
    this.architecture.dwarfNames.forEach(
      (name, number) => name && registers.set(number, this.innermost.get(name)),
    );
    return registers;
  }

  /** The program's own registers, under a probe that has borrowed its stack. */
  leaveProbe(registers: FrameRegisters, { base, distance, saved }: BorrowedFrame): FrameRegisters {
    const own = new Map(registers);
    const stackPointer = (registers.get(base) ?? 0n) + BigInt(distance);
    for (const { register, offset } of saved)
      this.assign(own, register, this.load(stackPointer + BigInt(offset)));
    return own.set(this.stackPointer, stackPointer);
  }

  /** Undoes the frame that is at `address`, by the best means that there is. Null if there is none. */
  step(
    registers: FrameRegisters,
    object: MappedObject | undefined,
    address: number,
    isExact: boolean,
  ): Step | null {
    const linked = address - (object?.bias ?? 0);
    const described = object && tolerantly(() => this.byDescription(registers, object, linked));
    // Some kernels' tables for a signal frame leave most registers out.
    if (described) return (described.isSignalFrame && this.bySignalContext(registers)) || described;
    return (
      this.bySignalContext(registers) ??
      (object &&
        tolerantly(
          () => this.byGoTables(registers, object, linked) ?? this.byCode(registers, object, linked, isExact),
        )) ??
      (isExact ? tolerantly(() => this.asLeaf(registers)) : null) ??
      this.byChain(registers)
    );
  }

  /** Where a frame's frame pointer points, or would if the function kept one. */
  framePointerOf(registers: FrameRegisters, step: Step | null): bigint {
    const stackPointer = registers.get(this.stackPointer) ?? 0n;
    if (!step || step.isSignalFrame) return stackPointer;
    if (this.link === null) return step.frameAddress - 2n * this.word;
    const record = registers.get(this.chainRegister) ?? 0n;
    return stackPointer <= record && record < step.frameAddress ? record : stackPointer;
  }

  private byDescription(registers: FrameRegisters, { symtab }: MappedObject, address: number): Step | null {
    const description = symtab.frameAt(address) ?? symtab.frameAt(address, { debugFile: true });
    const row = description?.rowAt(address);
    return description && row ? this.applyRow(registers, description, row) : null;
  }

  private applyRow(
    registers: FrameRegisters,
    description: FrameDescription,
    { cfa, registers: rules }: FrameRow,
  ): Step | null {
    const base =
      cfa.kind === "register" ? registers.get(cfa.register) : this.evaluate(registers, cfa.expression);
    if (base === undefined || base === null) return null;
    const frameAddress = base + BigInt(cfa.kind === "register" ? cfa.offset : 0);

    const caller = new Map(registers).set(this.stackPointer, frameAddress);
    caller.delete(this.pc);
    for (const [register, rule] of rules) {
      this.assign(caller, register, this.recover(registers, register, rule, frameAddress));
    }
    const returnAddress = caller.get(description.returnAddressRegister);
    this.assign(caller, this.pc, returnAddress && returnAddress & ~this.signatureMask);
    return { frameAddress, registers: caller, isSignalFrame: description.isSignalFrame };
  }

  private recover(registers: FrameRegisters, register: number, rule: RegisterRule, frameAddress: bigint) {
    switch (rule.kind) {
      case "undefined":
        return null;
      case "same":
        return registers.get(register);
      case "register":
        return registers.get(rule.register);
      case "offset":
        return this.load(frameAddress + BigInt(rule.offset));
      case "value-offset":
        return frameAddress + BigInt(rule.offset);
      case "expression":
        return this.load(this.evaluate(registers, rule.expression, frameAddress));
      case "value-expression":
        return this.evaluate(registers, rule.expression, frameAddress);
    }
  }

  private bySignalContext(registers: FrameRegisters): Step | null {
    const pc = registers.get(this.pc) ?? 0n;
    const form = this.machine.signalReturns.find(({ code, places = [0] }) =>
      places.some((place) => {
        const found = this.read(pc - BigInt(place), code.length);
        return found && Buffer.compare(found, code) === 0;
      }),
    );
    const context = registers.get(this.stackPointer);
    if (!form || context === undefined) return null;
    const { dwarfNames, registerNames, wordSize } = this.architecture;
    const caller: FrameRegisters = new Map();
    (form.contextOrder ?? registerNames).forEach((name, index) => {
      const slot = context + BigInt(form.contextOffset + wordSize * index);
      if (dwarfNames.includes(name)) this.assign(caller, dwarfNames.indexOf(name), this.load(slot));
    });
    return { frameAddress: caller.get(this.stackPointer) ?? context, registers: caller, isSignalFrame: true };
  }

  private byGoTables(registers: FrameRegisters, { symtab }: MappedObject, address: number): Step | null {
    const height = symtab.goFunctions?.functionAt(address)?.stackDepthAt(address) ?? null;
    const stackPointer = registers.get(this.stackPointer);
    if (height === null || stackPointer === undefined) return null;
    const atEntry = new Map(registers).set(this.stackPointer, stackPointer + BigInt(height));
    // Go keeps the link register at the bottom of each frame.
    if (this.link !== null && height > 0) this.assign(atEntry, this.link, this.load(stackPointer));
    return this.fromEntry(atEntry);
  }

  private byCode(
    registers: FrameRegisters,
    { code }: MappedObject,
    address: number,
    isExact: boolean,
  ): Step | null {
    const fn = code.functionContaining(address);
    if (!fn) return null;
    const file = code.isa.registers;
    const numbers = [this.stackPointer, this.framePointer, ...(this.link === null ? [] : [this.link])];
    const wanted = numbers.map((number) => file.byDwarfNumber(number) as Register);
    if (!shapes.has(fn)) shapes.set(fn, new FrameShapes(fn, this.machine, wanted));
    const shape = shapes.get(fn)?.at(address);
    if (!shape) return null;

    const read = (register: Register) => {
      const { dwarf } = file.describe(register);
      // A callee may have changed any other.
      const isKnown =
        dwarf !== null && (isExact || dwarf === this.stackPointer || dwarf === this.framePointer);
      return isKnown ? registers.get(dwarf) : undefined;
    };
    const values = valuesAtEntry(shape, read, (slot) => this.load(slot));
    const atEntry = new Map(registers);
    numbers.forEach((number, index) => this.assign(atEntry, number, values.get(wanted[index])));
    return this.fromEntry(atEntry);
  }

  /** From the registers as they were at the function's first instruction. */
  private fromEntry(registers: FrameRegisters): Step | null {
    const stackPointer = registers.get(this.stackPointer);
    if (stackPointer === undefined) return null;
    if (this.link !== null) return this.guess(registers, stackPointer, registers.get(this.link));
    return this.guess(registers, stackPointer + this.word, this.load(stackPointer));
  }

  /** A stub, a small routine in no known function, or a call through a bad pointer has not touched the stack. */
  private asLeaf(registers: FrameRegisters): Step | null {
    const step = this.fromEntry(registers);
    const pc = Number(step?.registers.get(this.pc));
    const caller = this.memory.objects().find((object) => object.contains(pc));
    return caller?.code.isCode(pc - caller.bias - 1) && mayBeReturnedTo(caller, pc - caller.bias)
      ? step
      : null;
  }

  private byChain(registers: FrameRegisters): Step | null {
    const { backChainReturnOffset } = this.machine;
    const record = registers.get(this.chainRegister);
    const outer = this.load(record);
    if (record === undefined || outer === null || record < (registers.get(this.stackPointer) ?? 0n))
      return null;
    if (backChainReturnOffset !== undefined)
      return this.guess(registers, outer, this.load(outer + BigInt(backChainReturnOffset)));
    const caller = new Map(registers).set(this.framePointer, outer);
    return this.guess(caller, record + 2n * this.word, this.load(record + this.word));
  }

  private guess(registers: FrameRegisters, frameAddress: bigint, pc: bigint | null | undefined): Step | null {
    if (pc === null || pc === undefined) return null;
    const caller = new Map(registers)
      .set(this.stackPointer, frameAddress)
      .set(this.pc, pc & ~this.signatureMask);
    return { frameAddress, registers: caller, isSignalFrame: false, isGuess: true };
  }

  private evaluate(registers: FrameRegisters, expression: Uint8Array, initial?: bigint): bigint | null {
    const inputs = {
      register: (number: number) => registers.get(number) ?? null,
      load: (address: bigint, size: number) => this.load(address, size),
    };
    const encoding = { littleEndian: true, addressSize: this.architecture.wordSize };
    return evaluateFrameExpression(expression, encoding, inputs, initial);
  }

  private assign(registers: FrameRegisters, register: number, value: bigint | null | undefined): void {
    if (value === null || value === undefined) registers.delete(register);
    else registers.set(register, value);
  }

  private load(address: bigint | null | undefined, size = this.architecture.wordSize): bigint | null {
    return this.read(address, size)?.reduceRight((value, byte) => (value << 8n) | BigInt(byte), 0n) ?? null;
  }

  private read(address: bigint | null | undefined, size: number): Uint8Array | null {
    if (address === null || address === undefined) return null;
    return tolerantly(() => this.memory.read(Number(address), size));
  }
}

/** A damaged table or a wild pointer ends a walk, and does not fail it. */
function tolerantly<T>(work: () => T | null): T | null {
  try {
    return work();
  } catch (error) {
    const isUnreadable = error instanceof ProcessError && ["EFAULT", "ENOENT"].includes(error.code);
    if (isUnreadable || error instanceof FormatError) return null;
    throw error;
  }
}
