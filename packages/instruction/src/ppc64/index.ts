import type { Isa } from "../isa.js";
import { capstoneJs, disassembler } from "../risc/capstone.js";
import { decoderFor } from "../risc/decode.js";
import { registers } from "./registers.js";
import { formOf, isPrefix } from "./table.js";

export { reg, registers } from "./registers.js";

const Capstone = { architecture: 4, littleEndian64: 8 };

/** Little-endian only. */
export const isa: Isa = {
  name: "ppc64",
  machine: 21,
  ...decoderFor({
    registers,
    isPrefix,
    formOf,
    disassemble: disassembler(capstoneJs, Capstone.architecture, Capstone.littleEndian64),
  }),
};
