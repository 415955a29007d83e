import type { ByteReader } from "../bytes/byte-reader.js";
import { Op } from "../dwarf/expressions/opcodes.js";
import { constant, type Term, unavailable } from "../dwarf/expressions/terms.js";
import { WASM_GLOBALS_ADDRESS } from "./module.js";

const Kind = { local: 0, global: 1, operand: 2, fixedGlobal: 3 } as const;

/** Whether the operands of a `DW_OP_WASM_location` name a local that holds the variable itself, as a register would. */
export function isWholeWasmLocal(reader: ByteReader): boolean {
  return reader.u8() === Kind.local && !reader.skipLeb().atEnd && reader.u8() === Op.stackValue;
}

/** The value that the operands of a `DW_OP_WASM_location` name. Locals count as registers. */
export function readWasmLocation(reader: ByteReader): Term {
  const kind = reader.u8();
  const index = kind === Kind.fixedGlobal ? reader.u32() : reader.uleb();
  if (kind === Kind.local) return { op: "register", register: index };
  if (kind === Kind.operand) return unavailable("it is on the operand stack");
  return {
    op: "load",
    address: constant(BigInt(WASM_GLOBALS_ADDRESS + 8 * index)),
    size: reader.addressSize,
  };
}
