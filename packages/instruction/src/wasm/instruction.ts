import type { Flow, Instruction, MemoryAccess, Operand } from "../instruction.js";
import { RegisterSet } from "../register-set.js";
import { DecodeError, type Operation, OperationReader } from "./read.js";
import { GLOBALS, OPERAND_STACK, OTHER_LOCALS, registerOfLocal } from "./registers.js";
import { integerIn, textOf } from "./text.js";

const MARKERS = ["nop", "block", "loop", "end"];

/** What only the rest of the module can tell about an instruction. */
export interface Setting {
  /** Where its branch or call leads. */
  readonly target?: number | null;
  /** The `end` of a function returns. */
  readonly flow?: Flow;
}

/** Bytes among the instructions that do nothing, such as the declaration of a function's locals. */
export class Directive implements Instruction {
  readonly target: number | null = null;
  readonly pcRelative = null;
  readonly condition = null;
  readonly isConditional = false;
  readonly exclusive = null;
  readonly isBranchMarker = false;
  readonly isSystemCall = false;
  readonly stackChange = null;

  constructor(
    readonly address: number,
    readonly bytes: Uint8Array,
    private readonly text: string,
    readonly flow: Flow = "next",
  ) {}

  get length(): number {
    return Math.max(this.bytes.length, 1);
  }

  get end(): number {
    return this.address + this.length;
  }

  get mnemonic(): string {
    return this.text.split(" ")[0];
  }

  get isNop(): boolean {
    return this.flow === "next";
  }

  get operands(): readonly Operand[] {
    return [];
  }

  get memoryAccesses(): readonly MemoryAccess[] {
    return [];
  }

  get reads(): RegisterSet {
    return RegisterSet.empty;
  }

  get writes(): RegisterSet {
    return RegisterSet.empty;
  }

  get overwrites(): RegisterSet {
    return this.writes.without(OTHER_LOCALS, GLOBALS);
  }

  toString(): string {
    return this.text;
  }
}

/** Locals and globals count as registers. What passes through the operand stack is left out. */
class WasmInstruction extends Directive {
  override readonly target: number | null;

  constructor(
    address: number,
    bytes: Uint8Array,
    private readonly operation: Operation,
    { target = null, flow = operation.opcode.flow }: Setting,
  ) {
    super(address, bytes, operation.opcode.name, flow);
    this.target = target;
  }

  override get isNop(): boolean {
    return super.isNop && MARKERS.includes(this.mnemonic);
  }

  override get operands(): readonly Operand[] {
    const { opcode, values } = this.operation;
    if (this.target !== null) return [{ kind: "target", address: this.target }];
    if (opcode.immediates === "i32" || opcode.immediates === "i64")
      return [{ kind: "immediate", value: integerIn(this.bytes), size: opcode.immediates === "i32" ? 4 : 8 }];
    if (opcode.memory) return this.memoryAccesses.map((access) => ({ kind: "memory", ...access }));
    return values.map((value) => ({ kind: "immediate", value: BigInt(value), size: 4 }));
  }

  override get memoryAccesses(): readonly MemoryAccess[] {
    const { opcode, values } = this.operation;
    const size = opcode.memory?.size ?? null;
    return (opcode.memory?.accesses ?? []).map((access) => ({
      ...access,
      base: OPERAND_STACK,
      index: null,
      scale: 1,
      displacement: size === null ? 0 : values[1],
      isPcRelative: false,
      segment: null,
      addressSize: 4,
      size: size ?? 1,
      indexSize: 4,
      prefetch: null,
      isNonTemporal: false,
      isConditional: size === null,
      repeat: size === null ? { counter: OPERAND_STACK, until: null } : null,
      gather: null,
      bitOffset: null,
    }));
  }

  override get reads(): RegisterSet {
    return this.mnemonic.endsWith(".get") ? this.variable() : RegisterSet.empty;
  }

  override get writes(): RegisterSet {
    return this.mnemonic.endsWith(".get") ? RegisterSet.empty : this.variable();
  }

  override toString(): string {
    return textOf(this.operation, this.bytes);
  }

  private variable(): RegisterSet {
    const { opcode, values } = this.operation;
    if (opcode.immediates === "local") return RegisterSet.of(registerOfLocal(values[0]));
    return opcode.immediates === "global" ? RegisterSet.of(GLOBALS) : RegisterSet.empty;
  }
}

export function decode(
  bytes: Uint8Array,
  offset: number,
  address: number,
  setting: Setting = {},
): Instruction {
  try {
    const operation = new OperationReader(bytes, offset).next();
    return new WasmInstruction(address, bytes.subarray(offset, operation.end), operation, setting);
  } catch (error) {
    if (!(error instanceof DecodeError)) throw error;
    return new Directive(address, bytes.subarray(offset, offset + 1), "(bad)", "invalid");
  }
}
