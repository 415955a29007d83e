import type { Instruction } from "../instruction.js";
import type { Isa } from "../isa.js";
import { decode, partsOf } from "../x86/decode.js";
import { Layout } from "../x86/encoding/layout.js";
import { MAX_LENGTH } from "../x86/encoding/read-layout.js";
import { registerUse } from "../x86/register-use.js";
import { scan } from "../x86/scan.js";
import { registers } from "./registers.js";

export type { Layout } from "../x86/encoding/layout.js";
export { reg, registers, statusFlags } from "./registers.js";

const layout = new Layout(4);

/** Where the parts of a valid instruction lie, for those who encode a variant of it. */
export const layoutOf = (instruction: Instruction): Layout => partsOf(instruction, new Layout(4));

export const isa: Isa = {
  name: "i386",
  machine: 3,
  addressSize: 4,
  maxInstructionLength: MAX_LENGTH,
  instructionAlignment: 1,
  registers,
  decode: (bytes, offset, address) => decode(layout, bytes, offset, address),
  scan: (bytes, offset, address, result) => scan(layout, bytes, offset, address, result),
  registerUse: (bytes, start, end) => registerUse(layout, bytes, start, end),
};
