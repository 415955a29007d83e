import { type Instruction, x86_64 } from "@bpatch/instruction";
import { type CodeBuffer, Label } from "../../emit/index.js";
import { PatchError } from "../../patch/place.js";
import { rel32 } from "../../x86/encoder.js";
import { Assembler } from "../assembler.js";

const { reg } = x86_64;
const [DWARF_RAX, DWARF_RSP] = [0, 7];

export function emitCopy(
  buffer: CodeBuffer,
  bytes: Uint8Array,
  start: number,
  end: number,
  dataOffset: number,
  data: number,
): void {
  if (dataOffset === 0) return buffer.bytes(bytes, start, end);
  if (!new Assembler(buffer).reaches(data)) {
    throw new PatchError(`an instruction names 0x${data.toString(16)}, which is out of reach of any copy`);
  }
  const field = start + dataOffset;
  buffer.bytes(bytes, start, field);
  // The distance counts from the instruction's end, which an immediate puts beyond the field's.
  buffer.fixup(rel32, data, field + 4 - end);
  buffer.bytes(bytes, field, end);
}

/** In one store, so that a `ret` need not wait for two halves. */
export function pushAddress(buffer: CodeBuffer, address: number): () => void {
  const asm = new Assembler(buffer);
  if (buffer.routeTo(address).kind === "fixed") {
    const literal = new Label();
    asm.push({ pcRelative: literal });
    return () => asm.address(address, literal);
  }
  asm.push(reg.rax);
  buffer.describeFrame({ base: DWARF_RSP, distance: 8, saved: [] });
  asm.push(reg.rax);
  buffer.describeFrame({ base: DWARF_RSP, distance: 16, saved: [{ register: DWARF_RAX, offset: -16 }] });
  asm.lea(reg.rax, { pcRelative: address });
  asm.mov({ base: reg.rsp, displacement: 8 }, reg.rax);
  asm.pop(reg.rax);
  return () => {};
}

export function subtractAddress(buffer: CodeBuffer, address: number): () => void {
  const asm = new Assembler(buffer);
  const literal = new Label();
  asm.arithmetic("sub", reg.rax, { pcRelative: literal });
  return () => asm.address(address, literal);
}

/** `syscall` leaves the address that follows it in rcx. */
export function emitAfterSystemCall(buffer: CodeBuffer, original: Instruction): void {
  if (original.bytes.at(-1) === 0x05) new Assembler(buffer).lea(reg.rcx, { pcRelative: original.end });
}
