import type { Isa } from "../isa.js";
import { decoderFor } from "../risc/decode.js";
import { registers } from "./registers.js";
import { table } from "./table.js";
import { disassemble } from "./text.js";

export { reg, registers } from "./registers.js";

export const isa: Isa = {
  name: "aarch64",
  machine: 183,
  ...decoderFor({ registers, formOf: ({ word }) => table().formOf(word), disassemble }),
};
