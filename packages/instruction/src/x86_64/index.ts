import type { Isa } from "../isa.js";
import { decode } from "./decode.js";
import { MAX_LENGTH } from "./encoding/read-layout.js";
import { registerUse } from "./register-use.js";
import { registers } from "./registers.js";
import { scan } from "./scan.js";

export { layoutOf } from "./decode.js";
export type { Layout } from "./encoding/layout.js";
export { reg, registers, statusFlags } from "./registers.js";

export const isa: Isa = {
  name: "x86_64",
  machine: 62,
  addressSize: 8,
  maxInstructionLength: MAX_LENGTH,
  registers,
  decode,
  scan,
  registerUse,
};
