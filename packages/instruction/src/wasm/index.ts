import { type Isa, type RegisterFile, Scan } from "../isa.js";
import { RegisterSet } from "../register-set.js";
import { decode } from "./instruction.js";
import { makeRegisterFile } from "./registers.js";

export { decode, Directive, type Setting } from "./instruction.js";
export type { Immediates } from "./opcode-list.js";
export { type MemoryUse, type Opcode, opcodeNamed, opcodes, type OperandType } from "./opcodes.js";
export { DecodeError, NO_RESULT, type Operation, OperationReader } from "./read.js";

let registers: RegisterFile | undefined;
let blank: Scan | undefined;

/** An instruction by itself has no `target`: labels and functions are numbered, and only the module can place them. */
export const isa: Isa = {
  name: "wasm",
  machine: 0x4157,
  addressSize: 4,
  // A `br_table` has no limit.
  maxInstructionLength: Infinity,
  instructionAlignment: 1,
  get registers() {
    return (registers ??= makeRegisterFile());
  },
  decode,

  scan(bytes, offset, address, result) {
    const { length, flow, isNop } = decode(bytes, offset, address);
    Object.assign(result, (blank ??= new Scan()), { length, flow, isNop });
    return flow !== "invalid";
  },

  registerUse(bytes, start, end) {
    let [reads, writes, overwrites] = [RegisterSet.empty, RegisterSet.empty, RegisterSet.empty];
    for (let at = start; at < end;) {
      const instruction = decode(bytes, at, at);
      const anything = instruction.flow === "invalid" ? this.registers.all : undefined;
      reads = reads.union((anything ?? instruction.reads).difference(overwrites));
      writes = writes.union(anything ?? instruction.writes);
      overwrites = overwrites.union(instruction.overwrites);
      at = instruction.end;
    }
    return { reads, writes, overwrites };
  },
};
