import { capstoneJs, capstoneWasm, type Disassembler, disassembler } from "../risc/capstone.js";

const ARCHITECTURE = 1;
const LITTLE_ENDIAN = 0;

const smaller = disassembler(capstoneWasm, ARCHITECTURE, LITTLE_ENDIAN);
const newer = disassembler(capstoneJs, ARCHITECTURE, LITTLE_ENDIAN);

/** capstone-wasm is the older: it lacks memory tagging and block copies, and takes `bti` for a nameless hint. */
export const disassemble: Disassembler = (bytes, address) => {
  const text = smaller(bytes, address);
  return text === null || text.startsWith("hint") ? newer(bytes, address) : text;
};
