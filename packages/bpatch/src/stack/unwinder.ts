import type { BorrowedFrame } from "@bpatch/codegen";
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
import { type FrameShape, frameShapeAt } from "./frame-shape.js";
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

/** Gets from a frame's registers to its caller's. */
export class Unwinder {
  readonly machine: StackMachine;
  readonly pc: number;
  readonly stackPointer: number;
  private readonly framePointer: number;

  constructor(
    private readonly memory: AddressSpace,
    private readonly architecture: Architecture,
  ) {
    const { dwarfNames } = architecture;
    this.machine = stackMachineFor(architecture);
    this.pc = dwarfNames.indexOf(architecture.programCounter);
    this.stackPointer = dwarfNames.indexOf(architecture.stackPointer);
    this.framePointer = dwarfNames.indexOf(architecture.framePointer);
  }

  registersOf(registers: Registers): FrameRegisters {
    return new Map(this.architecture.dwarfNames.map((name, number) => [number, registers.get(name)]));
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
    const link = address - (object?.bias ?? 0);
    const described = object && tolerantly(() => this.byDescription(registers, object, link));
    return (
      described ??
      this.bySignalContext(registers) ??
      this.byShape(registers, object ? tolerantly(() => frameShapeAt(object, link, this.machine)) : null) ??
      this.byFramePointer(registers) ??
      // A call through a bad pointer has pushed its return address and done no more.
      (isExact && !object ? this.byShape(registers, { height: 0 }) : null)
    );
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
    this.assign(caller, this.pc, caller.get(description.returnAddressRegister));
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
    const form = this.machine.signalReturns.find(({ code }) => {
      const found = this.read(registers.get(this.pc), code.length);
      return found && Buffer.compare(found, code) === 0;
    });
    const context = registers.get(this.stackPointer);
    if (!form || context === undefined) return null;
    const { dwarfNames, wordSize } = this.architecture;
    const caller: FrameRegisters = new Map();
    form.contextOrder.forEach((name, index) => {
      const slot = context + BigInt(form.contextOffset + wordSize * index);
      if (dwarfNames.includes(name)) this.assign(caller, dwarfNames.indexOf(name), this.load(slot));
    });
    return { frameAddress: caller.get(this.stackPointer) ?? context, registers: caller, isSignalFrame: true };
  }

  private byShape(registers: FrameRegisters, shape: FrameShape | null): Step | null {
    const stackPointer = registers.get(this.stackPointer);
    if (!shape || stackPointer === undefined) return null;
    const atEntry = stackPointer + BigInt(shape.height);
    const caller = new Map(registers);
    if (shape.framePointerSlot !== undefined) {
      this.assign(caller, this.framePointer, this.load(atEntry - BigInt(shape.framePointerSlot)));
    }
    return this.returnFrom(caller, atEntry + BigInt(this.machine.returnSlotSize));
  }

  private byFramePointer(registers: FrameRegisters): Step | null {
    const record = registers.get(this.framePointer);
    const outer = this.load(record);
    if (record === undefined || outer === null || record < (registers.get(this.stackPointer) ?? 0n))
      return null;
    return this.returnFrom(
      new Map(registers).set(this.framePointer, outer),
      record + BigInt(this.machine.frameRecordSize),
    );
  }

  private returnFrom(caller: FrameRegisters, frameAddress: bigint): Step {
    this.assign(caller, this.pc, this.load(frameAddress - BigInt(this.machine.returnSlotSize)));
    return {
      frameAddress,
      registers: caller.set(this.stackPointer, frameAddress),
      isSignalFrame: false,
      isGuess: true,
    };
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
