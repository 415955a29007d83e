import type { Thunks } from "../../patch/machine.js";
import { wrappingRel32 } from "../../x86/encoder.js";
import { Assembler } from "../assembler.js";

/** `mov reg, [esp]` and `ret`, with no register filled in. */
const THUNK = [0x8b, 0x04, 0x24, 0xc3];
const REGISTER_FIELD = 0x38;
const LEA = { opcode: 0x8d, longDisplacement: 0x80, size: 6 };

export const thunks: Thunks = {
  size: THUNK.length,
  matches: (code) => THUNK.every((byte, at) => (at === 1 ? code[at] & ~REGISTER_FIELD : code[at]) === byte),
  emitCall(buffer, thunk, code, returnAddress) {
    const field = code[1] & REGISTER_FIELD;
    new Assembler(buffer).call(thunk);
    buffer.bytes([LEA.opcode, LEA.longDisplacement | field | (field >> 3)]);
    buffer.fixup(wrappingRel32, returnAddress, LEA.size);
    buffer.littleEndian(0, 4);
  },
};
